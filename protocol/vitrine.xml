<?xml version="1.0" encoding="UTF-8"?>
<!-- Vitrine's own commands and structures, in the schema of vk.xml. commands.txt has their opcodes.
     A VkInstance parameter only names the context, and does not travel.
     A command that `needs` an extension exists only in builds whose vk.xml has that extension. -->
<registry>
  <types>
    <type category="struct" name="VtHostInfo">
      <member><type>uint8_t</type> <name>opcodes</name>[128]<comment>a bit for each that the host knows</comment></member>
    </type>
    <type category="struct" name="VtRequirements">
      <member><type>VkMemoryRequirements</type> <name>memory</name></member>
      <member><type>VkBool32</type> <name>prefersDedicated</name></member>
      <member><type>VkBool32</type> <name>requiresDedicated</name></member>
    </type>
    <type category="struct" name="VtImageRegion">
      <member><type>uint32_t</type> <name>flags</name><comment>VkHostImageCopyFlags</comment></member>
      <member><type>VkImageLayout</type> <name>layout</name></member>
      <member><type>VkImageSubresource</type> <name>subresource</name></member>
      <member><type>VkOffset3D</type> <name>offset</name></member>
      <member><type>VkExtent3D</type> <name>extent</name></member>
    </type>
    <type category="struct" name="VtPipelineSource" comment="The chain of a VkPipelineCreateInfoKHR">
      <member optional="true">const <type>VkGraphicsPipelineCreateInfo</type>* <name>pGraphics</name></member>
      <member optional="true">const <type>VkComputePipelineCreateInfo</type>* <name>pCompute</name></member>
      <member optional="true">const <type>VkRayTracingPipelineCreateInfoKHR</type>* <name>pRayTracing</name></member>
    </type>
  </types>
  <commands>
    <command errorcodes="VK_ERROR_DEVICE_LOST" comment="The first command: names the host's GPU">
      <proto><type>VkResult</type> <name>vtOpen</name></proto>
      <param><type>VkInstance</type> <name>instance</name></param>
      <param optional="true">const <type>VkApplicationInfo</type>* <name>pApplicationInfo</name></param>
      <param><type>VkPhysicalDevice</type>* <name>pPhysicalDevice</name></param>
      <param><type>VtHostInfo</type>* <name>pInfo</name></param>
    </command>
    <command comment="Before it, for another GPU than the first">
      <proto><type>void</type> <name>vtChooseGpu</name></proto>
      <param><type>VkInstance</type> <name>instance</name></param>
      <param><type>uint32_t</type> <name>index</name></param>
    </command>
    <command errorcodes="VK_ERROR_DEVICE_LOST" comment="Its reply shows that the ring's earlier commands have run">
      <proto><type>VkResult</type> <name>vtSync</name></proto>
      <param><type>VkInstance</type> <name>instance</name></param>
    </command>
    <command comment="The following commands are those of another thread, and may overtake others that they do not depend on">
      <proto><type>void</type> <name>vtSwitchThread</name></proto>
      <param><type>VkInstance</type> <name>instance</name></param>
      <param><type>uint32_t</type> <name>thread</name></param>
    </command>
    <command errorcodes="VK_ERROR_DEVICE_LOST" comment="Serves a side ring in a registered resource">
      <proto><type>VkResult</type> <name>vtCreateRing</name></proto>
      <param><type>VkInstance</type> <name>instance</name></param>
      <param><type>uint32_t</type> <name>resource</name></param>
    </command>
    <command errorcodes="VK_ERROR_DEVICE_LOST" comment="Unmaps an unused resource; VK_NOT_READY while the GPU may still write it">
      <proto><type>VkResult</type> <name>vtReleaseResource</name></proto>
      <param><type>VkInstance</type> <name>instance</name></param>
      <param><type>uint32_t</type> <name>resource</name></param>
    </command>
    <command errorcodes="VK_ERROR_DEVICE_LOST" comment="A request of display.h. Its answer ends the reply">
      <proto><type>VkResult</type> <name>vtAskDisplay</name></proto>
      <param><type>VkInstance</type> <name>instance</name></param>
      <param><type>uint32_t</type> <name>size</name></param>
      <param len="size">const <type>void</type>* <name>pRequest</name></param>
    </command>
    <command comment="A hint that the probe surface of this vt_surface_kind will be asked about">
      <proto><type>void</type> <name>vtPrepareProbe</name></proto>
      <param><type>VkInstance</type> <name>instance</name></param>
      <param><type>uint32_t</type> <name>kind</name></param>
    </command>
    <command comment="Names a queue, and its slot among the context page's serials">
      <proto><type>void</type> <name>vtGetQueue</name></proto>
      <param><type>VkDevice</type> <name>device</name></param>
      <param>const <type>VkDeviceQueueInfo2</type>* <name>pQueueInfo</name></param>
      <param><type>uint32_t</type> <name>slot</name></param>
      <param><type>VkQueue</type>* <name>pQueue</name></param>
    </command>
    <command comment="The same, with its serial in a word of a registered resource">
      <proto><type>void</type> <name>vtGetQueueAt</name></proto>
      <param><type>VkDevice</type> <name>device</name></param>
      <param>const <type>VkDeviceQueueInfo2</type>* <name>pQueueInfo</name></param>
      <param><type>uint32_t</type> <name>resource</name></param>
      <param><type>uint32_t</type> <name>word</name></param>
      <param><type>VkQueue</type>* <name>pQueue</name></param>
    </command>
    <command errorcodes="VK_ERROR_DEVICE_LOST" comment="Brings the queue's serial up to date; VK_NOT_READY while its backlog should not grow">
      <proto><type>VkResult</type> <name>vtPollQueue</name></proto>
      <param><type>VkQueue</type> <name>queue</name></param>
    </command>
    <command errorcodes="VK_ERROR_OUT_OF_DEVICE_MEMORY" comment="Host-visible memory over pages of a resource">
      <proto><type>VkResult</type> <name>vtImportMemory</name></proto>
      <param><type>VkDevice</type> <name>device</name></param>
      <param>const <type>VkMemoryAllocateInfo</type>* <name>pAllocateInfo</name></param>
      <param><type>uint64_t</type> <name>offset</name></param>
      <param><type>uint32_t</type> <name>resource</name></param>
      <param><type>VkDeviceMemory</type>* <name>pMemory</name></param>
    </command>
    <command errorcodes="VK_ERROR_OUT_OF_DEVICE_MEMORY" comment="What such a buffer would require">
      <proto><type>VkResult</type> <name>vtDescribeBuffer</name></proto>
      <param><type>VkDevice</type> <name>device</name></param>
      <param>const <type>VkBufferCreateInfo</type>* <name>pCreateInfo</name></param>
      <param><type>VtRequirements</type>* <name>pRequirements</name></param>
    </command>
    <command errorcodes="VK_ERROR_OUT_OF_DEVICE_MEMORY" comment="What such an image would require; not for disjoint ones">
      <proto><type>VkResult</type> <name>vtDescribeImage</name></proto>
      <param><type>VkDevice</type> <name>device</name></param>
      <param>const <type>VkImageCreateInfo</type>* <name>pCreateInfo</name></param>
      <param><type>VtRequirements</type>* <name>pRequirements</name></param>
    </command>
    <command comment="The next wait on this binary semaphore is already satisfied">
      <proto><type>void</type> <name>vtPassSemaphore</name></proto>
      <param><type>VkDevice</type> <name>device</name></param>
      <param><type>VkSemaphore</type> <name>semaphore</name></param>
    </command>
    <command comment="Forgets a binary semaphore's signal, which another process has taken, or sets a timeline to 0">
      <proto><type>void</type> <name>vtRenewSemaphore</name></proto>
      <param><type>VkDevice</type> <name>device</name></param>
      <param><type>VkSemaphore</type> <name>semaphore</name></param>
    </command>
    <command comment="vkCmdBuildAccelerationStructuresKHR, with the ranges of all builds in one array">
      <proto><type>void</type> <name>vtCmdBuildAccelerationStructures</name></proto>
      <param><type>VkCommandBuffer</type> <name>commandBuffer</name></param>
      <param><type>uint32_t</type> <name>infoCount</name></param>
      <param len="infoCount">const <type>VkAccelerationStructureBuildGeometryInfoKHR</type>* <name>pInfos</name></param>
      <param><type>uint32_t</type> <name>rangeCount</name></param>
      <param len="rangeCount">const <type>VkAccelerationStructureBuildRangeInfoKHR</type>* <name>pRanges</name></param>
    </command>
    <command needs="VK_EXT_host_image_copy" errorcodes="VK_ERROR_OUT_OF_DEVICE_MEMORY" comment="One layer, tightly packed">
      <proto><type>VkResult</type> <name>vtCopyMemoryToImage</name></proto>
      <param><type>VkDevice</type> <name>device</name></param>
      <param><type>VkImage</type> <name>image</name></param>
      <param>const <type>VtImageRegion</type>* <name>pRegion</name></param>
      <param><type>size_t</type> <name>size</name></param>
      <param len="size">const <type>void</type>* <name>pData</name></param>
    </command>
    <command needs="VK_EXT_host_image_copy" errorcodes="VK_ERROR_OUT_OF_DEVICE_MEMORY" comment="The reverse">
      <proto><type>VkResult</type> <name>vtCopyImageToMemory</name></proto>
      <param><type>VkDevice</type> <name>device</name></param>
      <param><type>VkImage</type> <name>image</name></param>
      <param>const <type>VtImageRegion</type>* <name>pRegion</name></param>
      <param><type>size_t</type> <name>size</name></param>
      <param len="size"><type>void</type>* <name>pData</name></param>
    </command>
    <command needs="VK_EXT_host_image_copy" comment="The layouts that host image copies may read, or write">
      <proto><type>void</type> <name>vtGetCopyLayouts</name></proto>
      <param><type>VkPhysicalDevice</type> <name>physicalDevice</name></param>
      <param><type>VkBool32</type> <name>isDestination</name></param>
      <param><type>uint32_t</type>* <name>pCount</name></param>
      <param optional="true" len="pCount"><type>VkImageLayout</type>* <name>pLayouts</name></param>
    </command>
    <command needs="VK_EXT_descriptor_heap" errorcodes="VK_ERROR_OUT_OF_DEVICE_MEMORY" comment="A sampler's or else a resource's, and how many of the bytes it takes">
      <proto><type>VkResult</type> <name>vtWriteDescriptor</name></proto>
      <param><type>VkDevice</type> <name>device</name></param>
      <param optional="true">const <type>VkSamplerCreateInfo</type>* <name>pSampler</name></param>
      <param optional="true">const <type>VkResourceDescriptorInfoEXT</type>* <name>pResource</name></param>
      <param><type>uint32_t</type> <name>size</name></param>
      <param len="size"><type>void</type>* <name>pData</name></param>
      <param><type>uint32_t</type>* <name>pWritten</name></param>
    </command>
    <command needs="VK_EXT_descriptor_heap" errorcodes="VK_ERROR_OUT_OF_DEVICE_MEMORY" comment="vkRegisterCustomBorderColorEXT, whose pIndex goes both ways">
      <proto><type>VkResult</type> <name>vtRegisterBorderColor</name></proto>
      <param><type>VkDevice</type> <name>device</name></param>
      <param>const <type>VkSamplerCustomBorderColorCreateInfoEXT</type>* <name>pBorderColor</name></param>
      <param><type>VkBool32</type> <name>isRequested</name></param>
      <param><type>uint32_t</type> <name>index</name></param>
      <param><type>uint32_t</type>* <name>pIndex</name></param>
    </command>
    <command needs="VK_KHR_pipeline_binary" errorcodes="VK_ERROR_OUT_OF_DEVICE_MEMORY" comment="vkGetPipelineKeyKHR">
      <proto><type>VkResult</type> <name>vtGetPipelineKey</name></proto>
      <param><type>VkDevice</type> <name>device</name></param>
      <param>const <type>VtPipelineSource</type>* <name>pSource</name></param>
      <param><type>VkPipelineBinaryKeyKHR</type>* <name>pKey</name></param>
    </command>
    <command needs="VK_KHR_pipeline_binary" errorcodes="VK_ERROR_OUT_OF_DEVICE_MEMORY" comment="vkCreatePipelineBinariesKHR, without an array">
      <proto><type>VkResult</type> <name>vtCountPipelineBinaries</name></proto>
      <param><type>VkDevice</type> <name>device</name></param>
      <param>const <type>VkPipelineBinaryCreateInfoKHR</type>* <name>pCreateInfo</name></param>
      <param>const <type>VtPipelineSource</type>* <name>pSource</name></param>
      <param><type>uint32_t</type>* <name>pTotal</name></param>
    </command>
    <command needs="VK_KHR_pipeline_binary" errorcodes="VK_ERROR_OUT_OF_DEVICE_MEMORY" comment="The same with one; the count's name lets some of them fail">
      <proto><type>VkResult</type> <name>vtCreatePipelineBinaries</name></proto>
      <param><type>VkDevice</type> <name>device</name></param>
      <param>const <type>VkPipelineBinaryCreateInfoKHR</type>* <name>pCreateInfo</name></param>
      <param>const <type>VtPipelineSource</type>* <name>pSource</name></param>
      <param><type>uint32_t</type> <name>createInfoCount</name></param>
      <param len="createInfoCount"><type>VkPipelineBinaryKHR</type>* <name>pBinaries</name></param>
    </command>
  </commands>
</registry>
