// For LD_PRELOAD. MPICH 4.3 never yields while it waits, so with more ranks than cores each message
// takes a whole time slice. This yields whenever its network layer has nothing to do.
#include <dlfcn.h>
#include <sched.h>

extern "C" unsigned ucp_worker_progress(void* worker) {
  static auto* const original =
      reinterpret_cast<unsigned (*)(void*)>(dlsym(RTLD_NEXT, "ucp_worker_progress"));
  const unsigned events = original != nullptr ? original(worker) : 0;
  if (events == 0) sched_yield();
  return events;
}
