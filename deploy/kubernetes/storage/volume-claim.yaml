apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: qdot-matrices
spec:
  # Add a storageClassName unless the default class can be shared between nodes.
  accessModes: [ReadWriteMany]
  resources:
    requests:
      # Above QDOT_MAX_DATA_BYTES, which does not count the file system's own use.
      storage: 72Gi
