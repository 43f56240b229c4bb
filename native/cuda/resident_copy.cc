#include "cuda/resident_copy.h"

namespace qdot::cuda {

ResidentCopy::ResidentCopy(Gpu& gpu, std::vector<std::span<const std::byte>> pieces, Transfer transfer)
    : gpu_(gpu),
      fill_([=](Workspace& workspace, std::byte* next) {
        for (const auto piece : pieces) {
          workspace.upload(next, piece.data(), piece.size(), transfer.chunkBytes());
          next += piece.size();
        }
      }),
      mayStay_(transfer.mayStay) {
  for (const auto piece : pieces) bytes_ += piece.size();
}

const std::byte* ResidentCopy::onDevice(Workspace& workspace) {
  const std::lock_guard lock(uploadMutex_);
  if (!buffer_ && mayStay_) buffer_ = gpu_.inputs.takeToKeep(bytes_);
  if (!buffer_) return nullptr;
  if (!uploaded_) {
    fill_(workspace, buffer_->data());
    // Other passes will read the copy from their own streams.
    workspace.channels[0].stream.wait();
    uploaded_ = true;
  }
  return buffer_->data();
}

}  // namespace qdot::cuda
