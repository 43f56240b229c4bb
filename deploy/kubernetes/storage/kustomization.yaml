apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - ../gpu # Or ../cpu.
  - volume-claim.yaml
patches:
  - path: deployment.yaml
