apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: qdot
spec:
  maxUnavailable: 1
  # A pod that has lost its device must not hold up the drain of its node.
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels:
      app.kubernetes.io/name: qdot
