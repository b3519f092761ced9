kernel_calls = [
  'LLVMFuzzerTestOneInput', 'accept4', 'bind', 'calloc', 'close', 'connect', 'dup', 'epoll_create1', 'epoll_ctl',
  'epoll_wait', 'eventfd', 'eventfd_read', 'eventfd_write', 'fcntl64', 'free', 'fstat64', 'fstatfs64', 'ftruncate64',
  'getsockname', 'listen', 'madvise', 'memfd_create', 'mmap64', 'munmap', 'poll', 'pread64', 'pthread_cond_signal',
  'pthread_cond_wait', 'pthread_create', 'pthread_join', 'pwrite64', 'realloc', 'recv', 'recvmsg', 'send', 'sendmsg',
  'sendmmsg', 'shutdown', 'socket', 'socketpair', 'timerfd_create', 'timerfd_settime',
]
kernel_lib = static_library('kernel', 'files.c', 'memory.c', 'sockets.c', 'thread.c',
  c_args: unexplored_args, dependencies: protocol_dep)
kernel_dep = declare_dependency(link_whole: kernel_lib, link_args: '-Wl,--wrap=' + ',--wrap='.join(kernel_calls))
