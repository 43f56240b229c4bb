apiVersion: apps/v1
kind: Deployment
metadata:
  name: qdot
spec:
  template:
    spec:
      securityContext:
        fsGroup: 10001
        # Otherwise each new pod touches every file, and the others load their matrices again.
        fsGroupChangePolicy: OnRootMismatch
      volumes:
        - name: matrices
          persistentVolumeClaim:
            claimName: qdot-matrices
      containers:
        - name: qdot
          env:
            - name: QDOT_DATA_DIR
              value: /data
            - name: QDOT_MAX_DATA_BYTES
              value: "68719476736"
          volumeMounts:
            - name: matrices
              mountPath: /data
