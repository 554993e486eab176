# Rendered from helm/partita by tools/manifests.py. Do not edit.
apiVersion: v1
kind: Service
metadata:
  name: "partita-console"
  namespace: "partita"
  labels:
    app.kubernetes.io/name: "partita"
    app.kubernetes.io/instance: "partita"
    app.kubernetes.io/component: coordinator
    app.kubernetes.io/version: "0.1.0"
spec:
  # Any of them will do: one that stands by asks the leader.
  selector:
    app.kubernetes.io/name: "partita"
    app.kubernetes.io/instance: "partita"
    app.kubernetes.io/component: coordinator
  ports:
    - {name: console, port: 7380, targetPort: console, appProtocol: http}
