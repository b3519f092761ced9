/* Holds the features that vkCreateDevice asks for against those that the device reports. Guest and host each
 * hide features of the driver, so each checks what it reports itself, and no round trip is needed. */
#pragma once

#include "protocol/codec/commands.h"

/* Writes what the device has into `features`, which is of that `kind` or has one such structure in its chain.
 * It arrives filled with the request, so a feature that is left alone is granted. */
typedef void vt_feature_query(const void *data, const struct vt_feature_struct *kind,
                              VkPhysicalDeviceFeatures2 *features);

/* False if `query` denies a feature that `info` enables. Structures that this build does not know pass. */
bool vt_features_are_present(const VkDeviceCreateInfo *info, vt_feature_query *query, const void *data);
/* Turns all features of one structure in a chain on or off, if it is there. */
void vt_features_set(void *chain, VkStructureType stype, bool is_on);
