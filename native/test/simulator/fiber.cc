#include "test/simulator/fiber.h"

#include <sanitizer/common_interface_defs.h>
#include <sys/mman.h>
#include <ucontext.h>

#include <cstdlib>

#include "test/simulator/misuse.h"

namespace qdot::simulator {
namespace {

constexpr size_t kStackBytes = 256 << 10, kGuardBytes = 64 << 10;

Fiber *leaving, *entering;

}  // namespace

Fiber::Fiber(void (*entry)()) : entry_(entry), started_(false) {
  void* region = mmap(nullptr, kGuardBytes + kStackBytes, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  require(region != MAP_FAILED, "the host has no memory for a stack");
  char* stack = static_cast<char*>(region) + kGuardBytes;
  mprotect(stack, kStackBytes, PROT_READ | PROT_WRITE);
  stack_ = stack;
  // Stacks that all began at one offset in a page would compete for the same cache sets.
  static size_t count = 0;
  stackBytes_ = kStackBytes - count++ % 64 * 320;
}

// Uninstrumented, or AddressSanitizer would take the jump for an exception and forget the stack's red zones.
__attribute__((noinline, no_sanitize("address"))) void Fiber::resume() {
  if (started_) __builtin_longjmp(registers_, 1);
  started_ = true;
  static ucontext_t context;
  getcontext(&context);
  context.uc_stack.ss_sp = const_cast<void*>(stack_);
  context.uc_stack.ss_size = stackBytes_;
  makecontext(&context, start, 0);
  setcontext(&context);
  std::abort();
}

__attribute__((noinline, no_sanitize("address"))) void Fiber::switchTo(Fiber& next) {
  leaving = this;
  entering = &next;
#ifdef __SANITIZE_ADDRESS__
  __sanitizer_start_switch_fiber(&sanitizerState_, next.stack_, next.stackBytes_);
#endif
  if (__builtin_setjmp(registers_) == 0) next.resume();
  entering->arrive();
}

void Fiber::start() {
  entering->arrive();
  entering->entry_();
}

void Fiber::arrive() {
#ifdef __SANITIZE_ADDRESS__
  __sanitizer_finish_switch_fiber(sanitizerState_, &leaving->stack_, &leaving->stackBytes_);
#endif
}

}  // namespace qdot::simulator
