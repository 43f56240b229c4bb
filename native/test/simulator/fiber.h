#pragma once

#include <cstddef>

namespace qdot::simulator {

// A stack to run on. Switching makes no system call, since a warp operation takes 32 switches.
class Fiber {
 public:
  // Stands for the caller's own stack.
  Fiber() = default;
  // `entry` never returns, and the stack is never freed.
  explicit Fiber(void (*entry)());

  // Call on the running fiber. Returns when another switches back to it.
  void switchTo(Fiber& next);

 private:
  static void start();
  [[noreturn]] void resume();
  void arrive();

  void (*entry_)() = nullptr;
  void* registers_[5] = {};
  bool started_ = true;
  const void* stack_ = nullptr;
  size_t stackBytes_ = 0;
  void* sanitizerState_ = nullptr;
};

}  // namespace qdot::simulator
