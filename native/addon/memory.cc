#include "addon/memory.h"

#include <sys/mman.h>
#include <unistd.h>

#include <cstring>

#include "addon/arguments.h"
#include "core/pages.h"

namespace qdot::addon {
namespace {

constexpr napi_type_tag kMappingTag = {0x71646f742d6d6170, 0x70696e6721b35d02};
constexpr int64_t kMaxBytes = int64_t{1} << 46;

void* mapOrThrow(Napi::Env env, void* at, size_t bytes) {
  if (void* data = mapZeros(at, bytes)) return data;
  throw Napi::RangeError::New(env, "could not map " + std::to_string(bytes) + " bytes of memory");
}

Napi::Value allocate(const Napi::CallbackInfo& info) {
  const auto bytes = static_cast<size_t>(integerArgument(info[0], "bytes", 0, kMaxBytes));
  auto buffer = bytes == 0 ? Napi::ArrayBuffer::New(info.Env(), 0)
                           : Napi::ArrayBuffer::New(info.Env(), mapOrThrow(info.Env(), nullptr, bytes), bytes,
                                                    [bytes](Napi::Env, void* data) { munmap(data, bytes); });
  buffer.TypeTag(&kMappingTag);
  return buffer;
}

void discard(const Napi::CallbackInfo& info) {
  if (!info[0].IsArrayBuffer() || !info[0].As<Napi::ArrayBuffer>().CheckTypeTag(&kMappingTag)) {
    throw wrongArgument(info[0], "buffer", "an ArrayBuffer from allocate()");
  }
  auto buffer = info[0].As<Napi::ArrayBuffer>();
  const auto length = static_cast<int64_t>(buffer.ByteLength());
  const int64_t start = integerArgument(info[1], "start", 0, length);
  const int64_t end = integerArgument(info[2], "end", start, length);
  const int64_t page = sysconf(_SC_PAGESIZE);
  if (start % page != 0) throw wrongArgument(info[1], "start", "a multiple of the page size");
  if (end % page != 0 && end != length) throw wrongArgument(info[2], "end", "a multiple of the page size");
  if (end > start) mapOrThrow(info.Env(), static_cast<char*>(buffer.Data()) + start, end - start);
}

void detach(const Napi::CallbackInfo& info) {
  if (!info[0].IsArrayBuffer()) throw wrongArgument(info[0], "buffer", "an ArrayBuffer");
  // One that cannot be detached is left to the garbage collector.
  napi_detach_arraybuffer(info.Env(), info[0]);
}

// Twice as fast as Buffer's indexOf on binary data, where the first byte of a text occurs every 256.
Napi::Value find(const Napi::CallbackInfo& info) {
  const auto bytes = bytesArgument(info[0], "bytes"), wanted = bytesArgument(info[1], "wanted");
  if (wanted.ByteLength() == 0 || bytes.ByteLength() == 0) return Napi::Number::New(info.Env(), -1);
  const auto* found = static_cast<const uint8_t*>(
      memmem(bytes.Data(), bytes.ByteLength(), wanted.Data(), wanted.ByteLength()));
  return Napi::Number::New(info.Env(), found ? static_cast<double>(found - bytes.Data()) : -1);
}

}  // namespace

void exportMemory(Napi::Env env, Napi::Object exports) {
  exports["allocate"] = Napi::Function::New(env, allocate);
  exports["discard"] = Napi::Function::New(env, discard);
  exports["detach"] = Napi::Function::New(env, detach);
  exports["find"] = Napi::Function::New(env, find);
}

}  // namespace qdot::addon
