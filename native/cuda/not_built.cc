// Stands in for the backend in a build without nvcc.

#include "cuda/cuda_backend.h"
#include "cuda/refusing_session.h"

namespace qdot::cuda {
namespace {

constexpr const char* kDetail = "this build has no CUDA code: " QDOT_CUDA_ABSENCE;

class AbsentBackend final : public CudaBackend {
 public:
  std::unique_ptr<RowSummer> hold(NarrowRows) override { throw noDeviceInUse(kDetail); }

  std::unique_ptr<CandidateSource> holdForSearch(SearchRows) override { throw noDeviceInUse(kDetail); }

  std::unique_ptr<SparseRows> holdSparse(const Elements&) override { throw noDeviceInUse(kDetail); }

  std::unique_ptr<Session> open(Pairs) override { return std::make_unique<RefusingSession>(kDetail); }
  Status status() const override { return listDevices(); }
};

}  // namespace

Status listDevices() { return {State::notBuilt, kDetail, {}}; }

std::shared_ptr<CudaBackend> startCuda(std::chrono::milliseconds) {
  return std::make_shared<AbsentBackend>();
}

}  // namespace qdot::cuda
