import { CUDA_ABSENCES } from '../common/names.ts';
import type { NativeCudaStatus } from './addon.ts';

export type CudaAbsence = (typeof CUDA_ABSENCES)[number];

export interface CudaDevice {
  index: number;
  name: string;
  computeCapability: string;
  memoryBytes: number;
  /** Why it is not used. */
  fault?: string;
}

export interface CudaInfo {
  available: boolean;
  reason?: CudaAbsence;
  detail?: string;
  devices: CudaDevice[];
}

const REMEDIES: Record<CudaAbsence, string> = {
  'not built': 'Build with nvcc on the PATH, or use the GPU image',
  'no driver': 'Install an NVIDIA driver; in Docker, run with --gpus all',
  'driver too old': 'Install an NVIDIA driver of release 580 or newer',
  'no device': 'Check CUDA_VISIBLE_DEVICES; in Docker, run with --gpus all',
  'failed self-test': 'Please report it, with the model of the device and the driver',
  'device lost': 'Restart the process',
  'device busy': 'Other processes are using it; a running process tries it again, at least every 30 s',
};

/** Error 802 counts as `device busy`, since it too may pass by itself. */
const NOT_READY = {
  error: 'cudaErrorSystemNotReady',
  remedy:
    "Start the host's nvidia-fabricmanager, of the driver's version. A running process tries again, at least every 30 s; restart it if the error stays",
};

export function cudaInfoOf({ state, detail, devices: found }: NativeCudaStatus): CudaInfo {
  const devices = found.map(({ fault, ...device }) => (fault ? { ...device, fault } : device));
  const reason = CUDA_ABSENCES[state - 1];
  if (!reason) return { available: true, devices };
  const remedy = detail.includes(NOT_READY.error) ? NOT_READY.remedy : REMEDIES[reason];
  return { available: false, reason, detail: [detail, remedy].filter(Boolean).join('. '), devices };
}
