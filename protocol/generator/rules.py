"""The table of exceptions: all that the wire format needs and vk.xml does not say.

Any alias names a type or a command, and what the installed registry lacks is passed over. In the C
expressions, `v` points to the structure or to the command's arguments; their helpers are in conditions.h.
"""
from dataclasses import dataclass


@dataclass(frozen=True)
class Rule:
    skip: bool = False      # never travels; the host's copy is zero
    when: str = ''          # travels only if this holds; both sides evaluate it
    unless: str = ''        # a vt_ignorable: the guest alone knows if it is ignored, and then sends NULL
    nullable: bool = False  # a pointer that may be NULL whatever its count
    required: bool = False  # a handle that may not be null
    lenient: bool = False   # a handle that may be garbage; the host makes an unknown one null
    length: str = ''        # the number of elements
    without: str = ''       # a member that the structure pointed to leaves behind
    or_else: str = ''       # an array of pointers to the elements, which the guest sends where this is NULL


SKIP = Rule(skip=True)
NULLABLE = Rule(nullable=True)
LENIENT = Rule(lenient=True)
BASE_PIPELINE = Rule(lenient=True, unless='BASE_PIPELINE')
CONCURRENT = Rule(when='v->sharingMode == VK_SHARING_MODE_CONCURRENT')
USAGE_COUNTS = Rule(or_else='ppUsageCounts')
IS_SAMPLER = 'v->descriptorType == VK_DESCRIPTOR_TYPE_SAMPLER'

# "Owner.member": one rule, or several of which one applies at most.
MEMBERS: dict[str, Rule | tuple[Rule, ...]] = {
    'VkDeviceCreateInfo.enabledLayerCount': SKIP,
    'VkDeviceCreateInfo.ppEnabledLayerNames': SKIP,
    'VkBufferCreateInfo.queueFamilyIndexCount': CONCURRENT,
    'VkBufferCreateInfo.pQueueFamilyIndices': CONCURRENT,
    'VkImageCreateInfo.queueFamilyIndexCount': CONCURRENT,
    'VkImageCreateInfo.pQueueFamilyIndices': CONCURRENT,
    'VkImageCompressionControlEXT.pFixedRateFlags':
        Rule(when='v->flags & VK_IMAGE_COMPRESSION_FIXED_RATE_EXPLICIT_EXT'),
    'VkBindImageMemoryInfo.memory': Rule(required=True),
    'VkFramebufferCreateInfo.pAttachments':
        Rule(when='!(v->flags & VK_FRAMEBUFFER_CREATE_IMAGELESS_BIT)', required=True),

    # Descriptors
    'VkDescriptorSetLayoutBinding.pImmutableSamplers':
        Rule(when='vt_descriptor_has_sampler(v->descriptorType)', required=True),
    'VkWriteDescriptorSet.dstSet': Rule(unless='TARGET_SET'),
    'VkWriteDescriptorSet.pImageInfo': (
        Rule(when=IS_SAMPLER, without='imageView'), Rule(when='vt_descriptor_has_image(v->descriptorType)')),
    'VkWriteDescriptorSet.pBufferInfo': Rule(when='vt_descriptor_has_buffer(v->descriptorType)'),
    'VkWriteDescriptorSet.pTexelBufferView': Rule(when='vt_descriptor_has_texels(v->descriptorType)'),
    'VkDescriptorImageInfo.sampler': LENIENT,  # ignored also where the layout has immutable samplers
    'VkOpaqueCaptureDescriptorDataCreateInfoEXT.opaqueCaptureDescriptorData': SKIP,
    'VkResourceDescriptorDataEXT.pTensorARM': SKIP,

    # Pipelines
    'VkPipelineShaderStageCreateInfo.module': LENIENT,  # ignored where the pipeline has binaries
    'VkPipelineBinaryCreateInfoKHR.pPipelineCreateInfo': SKIP,  # a VtPipelineSource travels beside it
    'VkComputePipelineCreateInfo.basePipelineHandle': BASE_PIPELINE,
    'VkGraphicsPipelineCreateInfo.basePipelineHandle': BASE_PIPELINE,
    'VkRayTracingPipelineCreateInfoKHR.basePipelineHandle': BASE_PIPELINE,
    'VkGraphicsPipelineCreateInfo.layout': LENIENT,
    'VkGraphicsPipelineCreateInfo.renderPass': LENIENT,
    'VkGraphicsPipelineCreateInfo.pStages': Rule(unless='STAGES'),
    'VkGraphicsPipelineCreateInfo.pVertexInputState': Rule(unless='VERTEX_INPUT'),
    'VkGraphicsPipelineCreateInfo.pInputAssemblyState': Rule(unless='INPUT_ASSEMBLY'),
    'VkGraphicsPipelineCreateInfo.pTessellationState': Rule(unless='TESSELLATION'),
    'VkGraphicsPipelineCreateInfo.pViewportState': Rule(unless='VIEWPORT_STATE'),
    'VkGraphicsPipelineCreateInfo.pRasterizationState': Rule(unless='RASTERIZATION'),
    'VkGraphicsPipelineCreateInfo.pMultisampleState': Rule(unless='MULTISAMPLE'),
    'VkGraphicsPipelineCreateInfo.pDepthStencilState': Rule(unless='DEPTH_STENCIL'),
    'VkGraphicsPipelineCreateInfo.pColorBlendState': Rule(unless='COLOR_BLEND'),
    'VkPipelineViewportStateCreateInfo.pViewports': Rule(unless='VIEWPORTS'),
    'VkPipelineViewportStateCreateInfo.pScissors': Rule(unless='SCISSORS'),
    'VkPipelineMultisampleStateCreateInfo.pSampleMask':
        Rule(unless='SAMPLE_MASK', length='((uint64_t)v->rasterizationSamples + 31) / 32'),
    'VkPipelineColorBlendStateCreateInfo.pAttachments': Rule(unless='BLEND_ATTACHMENTS'),
    'VkPipelineColorWriteCreateInfoEXT.pColorWriteEnables': Rule(unless='COLOR_WRITES'),
    'VkPipelineRenderingCreateInfo.pColorAttachmentFormats': Rule(unless='COLOR_FORMATS'),
    'VkPipelineDiscardRectangleStateCreateInfoEXT.pDiscardRectangles': Rule(unless='DISCARD_RECTANGLES'),
    'VkPipelineSampleLocationsStateCreateInfoEXT.sampleLocationsInfo': Rule(unless='SAMPLE_LOCATIONS'),
    'VkPipelineViewportWScalingStateCreateInfoNV.pViewportWScalings': Rule(unless='W_SCALINGS'),
    'VkPipelineViewportSwizzleStateCreateInfoNV.pViewportSwizzles': Rule(unless='SWIZZLES'),
    'VkPipelineViewportExclusiveScissorStateCreateInfoNV.pExclusiveScissors':
        Rule(unless='EXCLUSIVE_SCISSORS'),
    'VkPipelineViewportShadingRateImageStateCreateInfoNV.pShadingRatePalettes': Rule(unless='RATE_PALETTES'),
    'VkPipelineCoverageModulationStateCreateInfoNV.pCoverageModulationTable': Rule(unless='COVERAGE_TABLE'),
    'VkPipelineViewportDepthClampControlCreateInfoEXT.pDepthClampRange': Rule(unless='DEPTH_CLAMP_RANGE'),
    'VkRayTracingShaderGroupCreateInfoKHR.pShaderGroupCaptureReplayHandle': SKIP,
    'VkAttachmentSampleCountInfoAMD.pColorAttachmentSamples': NULLABLE,
    'VkRenderingAttachmentLocationInfoKHR.pColorAttachmentLocations': NULLABLE,

    # Command buffers
    'VkCommandBufferBeginInfo.pInheritanceInfo': Rule(unless='INHERITANCE'),
    'VkCommandBufferInheritanceInfo.renderPass': Rule(unless='RENDER_PASS'),
    'VkCommandBufferInheritanceInfo.framebuffer': Rule(unless='FRAMEBUFFER'),
    'VkCommandBufferInheritanceRenderingInfo.pColorAttachmentFormats': Rule(unless='COLOR_FORMATS'),
    'VkCommandBufferInheritanceViewportScissorInfoNV.pViewportDepths':
        Rule(when='v->viewportScissor2D', length='v->viewportDepthCount'),
    'VkRenderingAttachmentInfo.resolveImageView': Rule(when='v->imageView && v->resolveMode'),
    'vkCmdBeginTransformFeedbackEXT.pCounterBuffers': NULLABLE,
    'vkCmdEndTransformFeedbackEXT.pCounterBuffers': NULLABLE,
    'VkAccelerationStructureBuildGeometryInfoKHR.srcAccelerationStructure': LENIENT,
    'VkAccelerationStructureBuildGeometryInfoKHR.dstAccelerationStructure': LENIENT,
    'VkAccelerationStructureBuildGeometryInfoKHR.pGeometries': Rule(or_else='ppGeometries'),
    'VkAccelerationStructureGeometryMicromapDataKHR.pUsageCounts': USAGE_COUNTS,
    'VkAccelerationStructureTrianglesOpacityMicromapEXT.pUsageCounts': USAGE_COUNTS,
    'VkMicromapBuildInfoEXT.pUsageCounts': USAGE_COUNTS,
    'VkMicromapBuildInfoEXT.dstMicromap': LENIENT,

    # Lists inside output structures have commands of their own.
    'VkPhysicalDeviceVulkan14Properties.copySrcLayoutCount': SKIP,
    'VkPhysicalDeviceVulkan14Properties.pCopySrcLayouts': SKIP,
    'VkPhysicalDeviceVulkan14Properties.copyDstLayoutCount': SKIP,
    'VkPhysicalDeviceVulkan14Properties.pCopyDstLayouts': SKIP,
    'VkPhysicalDeviceHostImageCopyPropertiesEXT.copySrcLayoutCount': SKIP,
    'VkPhysicalDeviceHostImageCopyPropertiesEXT.pCopySrcLayouts': SKIP,
    'VkPhysicalDeviceHostImageCopyPropertiesEXT.copyDstLayoutCount': SKIP,
    'VkPhysicalDeviceHostImageCopyPropertiesEXT.pCopyDstLayouts': SKIP,
}

STAGES_HAVE_CODE = ('vt_stages_have_code(v->pNext, v->pStages, v->stageCount)', 'a stage has no module')
HAS_USAGE_COUNTS = ('v->pUsageCounts || !v->usageCountsCount', 'it has no usage counts')

# What the host requires of a whole structure or command, with the message if it does not hold.
CHECKS: dict[str, tuple[str, str]] = {
    'VkShaderModuleCreateInfo': ('v->codeSize && v->codeSize % 4 == 0', 'codeSize is no multiple of 4'),
    'VkSpecializationInfo': ('vt_specialization_fits(v)', 'an entry lies outside the data'),
    'VkWriteDescriptorSet':
        ('vt_descriptor_write_agrees(v)', 'descriptorCount disagrees with the chained data'),
    'VkRenderPassCreateInfo': ('vt_render_pass_fits(v)', 'an attachment or subpass index is out of range'),
    'VkRenderPassCreateInfo2': ('vt_render_pass2_fits(v)', 'an attachment or subpass index is out of range'),
    'VkDescriptorSetLayoutCreateInfo': ('vt_binding_flags_agree(v)', 'bindingCount disagrees with the flags'),
    'VkDescriptorSetAllocateInfo':
        ('vt_variable_counts_agree(v)', 'descriptorSetCount disagrees with the counts'),
    'VkGraphicsPipelineCreateInfo': STAGES_HAVE_CODE,
    'VkRayTracingPipelineCreateInfoKHR': STAGES_HAVE_CODE,
    'VkComputePipelineCreateInfo': ('vt_stages_have_code(v->pNext, &v->stage, 1)', STAGES_HAVE_CODE[1]),
    'VkPipelineBinaryKeysAndDataKHR': ('vt_binary_keys_fit(v)', 'a key is too long'),
    'vtWriteDescriptor': ('(v->pSampler || v->pResource) && v->size <= VT_MAX_DESCRIPTOR_SIZE',
                          'it needs a sampler or a resource, and no more room than a descriptor can'),
    'VkIndirectExecutionSetCreateInfoEXT': ('v->info.pPipelineInfo', 'its type is unknown'),
    'VkAccelerationStructureGeometryMicromapDataKHR': HAS_USAGE_COUNTS,
    'VkAccelerationStructureTrianglesOpacityMicromapEXT': HAS_USAGE_COUNTS,
    'VkMicromapBuildInfoEXT': HAS_USAGE_COUNTS,
    'VkShaderCreateInfoEXT': (
        '(v->pSetLayouts || !v->setLayoutCount) && (v->pPushConstantRanges || !v->pushConstantRangeCount)',
        'an array with a count is null'),
    'VkPipelineShaderStageModuleIdentifierCreateInfoEXT':
        ('v->pIdentifier || !v->identifierSize', 'it has no bytes'),
    'VkAccelerationStructureBuildGeometryInfoKHR':
        ('v->pGeometries || !v->geometryCount', 'it has no geometries'),
    'vkGetAccelerationStructureBuildSizesKHR': (
        'v->pMaxPrimitiveCounts || !v->pBuildInfo->geometryCount || vt_builds_micromap(v->pBuildInfo)',
        'it has no primitive counts'),
    'vkUpdateDescriptorSets': ('vt_writes_have_sets(v->pDescriptorWrites, v->descriptorWriteCount)',
                               'a write has no dstSet'),
}

# Structures and commands for whose extent the guest works out what is ignored.
SCOPES = {
    'VkGraphicsPipelineCreateInfo', 'VkComputePipelineCreateInfo', 'VkRayTracingPipelineCreateInfoKHR',
    'vkBeginCommandBuffer', 'vkCmdPushDescriptorSetKHR', 'vkCmdPushDescriptorSet2KHR',
}

# Types that exist in the guest alone. A parameter of such a type does not travel.
GUEST_TYPES = {
    'VkAllocationCallbacks', 'VkInstance', 'VkFence', 'VkDeferredOperationKHR',
}

# Unions that travel as their 64-bit device address.
ADDRESS_UNIONS = {'VkDeviceOrHostAddressKHR', 'VkDeviceOrHostAddressConstKHR'}

# Structures that are dropped from chains.
DROPPED = {
    # There is one physical device.
    'VkDeviceGroupDeviceCreateInfo', 'VkDeviceGroupSubmitInfo', 'VkDeviceGroupBindSparseInfo',
    'VkBindBufferMemoryDeviceGroupInfo', 'VkBindImageMemoryDeviceGroupInfo',
    # External handles are the guest's. Of an image the worker learns only that it may have one.
    'VkExternalMemoryBufferCreateInfo', 'VkExportMemoryAllocateInfo', 'VkExportSemaphoreCreateInfo',
    'VkExternalImageFormatProperties',
    # Capture and replay are not carried.
    'VkBufferDeviceAddressCreateInfoEXT', 'VkOpaqueCaptureDataCreateInfoEXT',
    # The guest serves these.
    'VkImageSwapchainCreateInfoKHR', 'VkBindImageMemorySwapchainInfoKHR', 'VkDevicePrivateDataCreateInfo',
    'VkPipelineCreationFeedbackCreateInfo', 'VkBindMemoryStatusKHR',
    'VkPhysicalDeviceLayeredApiPropertiesListKHR',
}

# How the guest sends a command, where its shape does not settle that. By default vkCmd* is RECORD, a
# command with outputs other than new objects is CALL, and the rest are LAZY.
ROUTES: dict[str, set[str]] = {
    'RECORD': {'vkBeginCommandBuffer', 'vkEndCommandBuffer', 'vtCmdBuildAccelerationStructures'},
    'URGENT': {
        'vkQueueSubmit', 'vkQueueSubmit2', 'vkQueueBindSparse', 'vkSignalSemaphore', 'vkSetEvent',
        'vkResetEvent',
        'vkFreeMemory',
    },
    # These fail in normal use, or their result is the answer.
    'CALL': {
        'vkCreateDevice', 'vkDestroyDevice', 'vkAllocateMemory', 'vtImportMemory', 'vkAllocateDescriptorSets',
        'vkCreateDescriptorPool', 'vkCreateQueryPool', 'vkCreateSamplerYcbcrConversion', 'vkGetEventStatus',
        'vkCreateAccelerationStructureKHR', 'vkCreateAccelerationStructure2KHR', 'vkCreateMicromapEXT',
        'vkCreateIndirectExecutionSetEXT', 'vtSync', 'vtCreateRing', 'vtReleaseResource', 'vtPollQueue',
    },
    # These may take long. The host accepts no other command on a side ring.
    'SLOW': {
        'vkCreateGraphicsPipelines', 'vkCreateComputePipelines', 'vkCreateRayTracingPipelinesKHR',
        'vkCreateShadersEXT', 'vkCreatePipelineCache', 'vkGetPipelineCacheData', 'vkMergePipelineCaches',
        'vkGetQueryPoolResults', 'vtAskDisplay', 'vtCopyMemoryToImage', 'vtCopyImageToMemory',
        'vkCopyImageToImageEXT', 'vkTransitionImageLayoutEXT', 'vtGetPipelineKey', 'vtCountPipelineBinaries',
        'vtCreatePipelineBinaries', 'vkGetPipelineBinaryDataKHR',
    },
}

# What programs send for each draw. The host's decoder is unrolled for these, which costs code and build time.
FREQUENT = (r'vkCmd(Draw|Dispatch|Bind|Push|Set)[A-Za-z]*(?<!NV)(?<!AMD)(?<!QCOM)(2(EXT|KHR)?)?'
            r'|vk(Update|Allocate|Free)DescriptorSets|vk(Create|Destroy)Buffer')

# The same request always gets the same reply, so the guest remembers it. So it does for all commands on
# the physical device, but these.
REMEMBERED = {
    'vtDescribeBuffer', 'vtDescribeImage', 'vkGetImageSubresourceLayout', 'vkGetBufferDeviceAddress',
    'vkGetRenderAreaGranularity', 'vkGetDescriptorSetLayoutSizeEXT',
    'vkGetDescriptorSetLayoutBindingOffsetEXT', 'vkGetDescriptorEXT', 'vtWriteDescriptor',
}
NOT_REMEMBERED = {'vkGetPhysicalDeviceMemoryProperties2', 'vkCreateDevice'}

# An extension's commands that need a feature which the guest never reports. They resolve, and refuse.
WITHOUT_FEATURE = {
    'vkGetBufferOpaqueCaptureDescriptorDataEXT', 'vkGetImageOpaqueCaptureDescriptorDataEXT',
    'vkGetImageViewOpaqueCaptureDescriptorDataEXT', 'vkGetSamplerOpaqueCaptureDescriptorDataEXT',
    'vkGetAccelerationStructureOpaqueCaptureDescriptorDataEXT',
    'vkGetRayTracingCaptureReplayShaderGroupHandlesKHR',
    'vkCmdBuildAccelerationStructuresIndirectKHR', 'vkBuildAccelerationStructuresKHR',
    'vkCopyAccelerationStructureKHR', 'vkCopyAccelerationStructureToMemoryKHR',
    'vkCopyMemoryToAccelerationStructureKHR', 'vkWriteAccelerationStructuresPropertiesKHR',
    'vkGetImageOpaqueCaptureDataEXT', 'vkBuildMicromapsEXT', 'vkCopyMicromapEXT', 'vkCopyMicromapToMemoryEXT',
    'vkCopyMemoryToMicromapEXT', 'vkWriteMicromapsPropertiesEXT',
}
