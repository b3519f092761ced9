/* The steps of the commands fuzzer's inputs. */
#pragma once

#include "tests/fuzz/fuzz.h"

/* The VM's RAM, whose regions touch. A local client's memfd is as large as one of them. */
#define REGIONS 2u
#define REGION_SIZE 0x10000u

enum step_kind {
    VM_COMMAND,
    VM_CURSOR,
    VM_WRITES,         /* to the page that the argument names */
    VM_CHANGES_MEMORY, /* to as many regions as the argument says */
    VM_RESETS,
    CONSOLES_ANSWER,
    LOCAL_COMMAND, /* the argument picks the client, and has the flags below */
    LOCAL_HANGS_UP,
    TIME_PASSES,
    /* The argument picks the child, of which the first is the virgl process. */
    CHILD_WORKS, /* a worker releases the resource that the bytes name; virgl answers every order */
    CHILD_GREETS,
    CHILD_BABBLES,
    CHILD_ENDS,
    VM_PAUSES, /* until its next command */
    STEP_KINDS,
};

#define WITH_MEMFD 2u
#define UNSEALED 4u
