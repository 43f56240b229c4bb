apiVersion: apps/v1
kind: Deployment
metadata:
  name: qdot
spec:
  # An extra pod would wait for a spare GPU, and the rollout with it.
  strategy:
    rollingUpdate:
      maxSurge: 0
      maxUnavailable: 1
  template:
    spec:
      tolerations:
        - key: nvidia.com/gpu
          operator: Exists
          effect: NoSchedule
      containers:
        - name: qdot
          env:
            - name: QDOT_BACKEND
              value: cuda
          resources:
            limits:
              nvidia.com/gpu: 1
