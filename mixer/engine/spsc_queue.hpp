// The lock-free queue between two threads. Include it through this file.
#pragma once

// ThreadSanitizer does not see fences. The library tells it of them under Clang only, so this does under GCC.
#if defined(__SANITIZE_THREAD__) && !defined(__has_feature)
#include <sanitizer/tsan_interface.h>

namespace tercet::mixer {
inline int queue_fence;
}
#define AE_TSAN_ANNOTATE_RELEASE() __tsan_release(&::tercet::mixer::queue_fence)
#define AE_TSAN_ANNOTATE_ACQUIRE() __tsan_acquire(&::tercet::mixer::queue_fence)
#endif

#include <readerwriterqueue/readerwriterqueue.h>
