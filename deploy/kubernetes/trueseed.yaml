# One server: the store is embedded, so there is never a second replica. It needs the image "trueseed"
# and a TLS secret named trueseed-tls.
#
# For clients. Its address outlives the pod, so they find a new pod without waiting for DNS.
apiVersion: v1
kind: Service
metadata:
  name: trueseed-api
spec:
  selector: {app: trueseed}
  ports:
    - {name: grpc, port: 7460}
    # Nothing listens there until TRUESEED_HTTP_LISTEN is set.
    - {name: https, port: 7462}
---
# For the StatefulSet, and for scraping.
apiVersion: v1
kind: Service
metadata:
  name: trueseed
spec:
  clusterIP: None
  selector: {app: trueseed}
  ports:
    - {name: grpc, port: 7460}
    - {name: metrics, port: 7461}
---
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: trueseed
spec:
  serviceName: trueseed
  replicas: 1
  selector:
    matchLabels: {app: trueseed}
  template:
    metadata:
      labels: {app: trueseed}
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      terminationGracePeriodSeconds: 30
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        runAsGroup: 10001
        fsGroup: 10001
        fsGroupChangePolicy: OnRootMismatch
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: trueseed
          image: trueseed
          imagePullPolicy: IfNotPresent
          args:
            - --listen=0.0.0.0:7460
            - --metrics-listen=0.0.0.0:7461
            - --allow-plaintext-metrics
            - --tls-cert=/etc/trueseed/tls/tls.crt
            - --tls-key=/etc/trueseed/tls/tls.key
            - --backup-every=6h
            - --backups-kept=28
          ports:
            - {name: grpc, containerPort: 7460}
            - {name: metrics, containerPort: 7461}
            - {name: https, containerPort: 7462}
          # Each is a real call through the gRPC port; Kubernetes' own gRPC probe has no TLS. The port
          # opens once the store has recovered, and closes as soon as the server starts to drain.
          startupProbe:
            exec: {command: [trueseed, health, --any-certificate]}
            periodSeconds: 2
            timeoutSeconds: 6
            failureThreshold: 150
          readinessProbe:
            exec: {command: [trueseed, health, --any-certificate]}
            periodSeconds: 5
            timeoutSeconds: 6
          livenessProbe:
            exec: {command: [trueseed, health, --any-certificate]}
            periodSeconds: 20
            timeoutSeconds: 10
            failureThreshold: 6
          resources:
            requests: {cpu: "2", memory: 8Gi}
            limits: {cpu: "4", memory: 8Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: data, mountPath: /var/lib/trueseed}
            - {name: backups, mountPath: /var/backups/trueseed}
            - {name: tls, mountPath: /etc/trueseed/tls, readOnly: true}
      volumes:
        - name: tls
          secret: {secretName: trueseed-tls}
  volumeClaimTemplates:
    - metadata: {name: data}
      spec:
        accessModes: [ReadWriteOnce]
        resources: {requests: {storage: 20Gi}}
    - metadata: {name: backups}
      spec:
        accessModes: [ReadWriteOnce]
        resources: {requests: {storage: 40Gi}}
