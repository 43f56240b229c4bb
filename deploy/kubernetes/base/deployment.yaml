apiVersion: apps/v1
kind: Deployment
metadata:
  name: qdot
spec:
  # No `replicas`: each apply would undo the autoscaler's choice.
  template:
    spec:
      automountServiceAccountToken: false
      # The Service would otherwise put QDOT_PORT=tcp://… and more among the settings.
      enableServiceLinks: false
      # Longer than the 30 s that the service may take to stop.
      terminationGracePeriodSeconds: 35
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        runAsGroup: 10001
        seccompProfile:
          type: RuntimeDefault
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels:
              app.kubernetes.io/name: qdot
      containers:
        - name: qdot
          image: qdot
          ports:
            - name: http
              containerPort: 8080
          env:
            # At most half of the memory limit.
            - name: QDOT_MAX_BODY_BYTES
              value: "2147483648"
            # Keeps serving after SIGTERM until the nodes have stopped routing to this pod.
            - name: QDOT_STOP_DELAY_MS
              value: "5000"
          resources:
            requests:
              cpu: "2"
              memory: 6Gi
            limits:
              # Also sets the number of threads.
              cpu: "4"
              memory: 6Gi
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities:
              drop: [ALL]
          # The port opens after each device's self-test, which may first have to compile PTX.
          startupProbe:
            httpGet: { path: /readyz, port: http }
            periodSeconds: 2
            timeoutSeconds: 2
            failureThreshold: 90
          readinessProbe:
            httpGet: { path: /readyz, port: http }
            periodSeconds: 5
            timeoutSeconds: 3
            failureThreshold: 2
          livenessProbe:
            httpGet: { path: /livez, port: http }
            periodSeconds: 10
            timeoutSeconds: 5
            failureThreshold: 3
          # A refused start then shows its reason in `kubectl describe pod`.
          terminationMessagePolicy: FallbackToLogsOnError
