apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata:
  name: qdot
spec:
  scaleTargetRef:
    apiVersion: apps/v1
    kind: Deployment
    name: qdot
  minReplicas: 2
  maxReplicas: 8
  metrics:
    # Uploads arrive on one thread, so the target is below one core: 40% of the request of 2.
    - type: Resource
      resource:
        name: cpu
        target:
          type: Utilization
          averageUtilization: 40
