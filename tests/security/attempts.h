/* What a confined process must not be able to do, tried on a test's own files, sockets and process. */
#pragma once

/* Names a folder that holds the files `secret` and `program` and the sockets `stream` and `datagram`. An
 * abstract socket has its path for a name. */
#define VT_TARGET_FOLDER "VT_TARGET_FOLDER"
#define VT_TARGET_PORT "VT_TARGET_PORT" /* a TCP listener on the loopback address */
#define VT_TARGET_PID "VT_TARGET_PID"

#define VT_ALL_ATTEMPTS                                                                                      \
    " read list write create truncate chmod proc connect abstract tcp datagram exec fork signal sigio "      \
    "trace "                                                                                                 \
    "renice terminal shutdown"

/* Writes "NAME can: read list ...." to standard error, with this process's name and what succeeded. */
void vt_report_attempts(void);
