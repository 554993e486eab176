# Rendered from helm/partita by tools/manifests.py. Do not edit.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: "partita-coordinator"
  namespace: "partita"
  labels:
    app.kubernetes.io/name: "partita"
    app.kubernetes.io/instance: "partita"
    app.kubernetes.io/component: coordinator
    app.kubernetes.io/version: "0.1.0"
spec:
  podSelector:
    matchLabels:
      app.kubernetes.io/name: "partita"
      app.kubernetes.io/instance: "partita"
      app.kubernetes.io/component: coordinator
  policyTypes: [Ingress]
  ingress:
    - ports:
        - {port: 7390, protocol: TCP}
      from:
        - podSelector:
            matchLabels:
              app.kubernetes.io/name: "partita"
              app.kubernetes.io/instance: "partita"
              app.kubernetes.io/component: host
        # A standby's console asks the leader.
        - podSelector:
            matchLabels:
              app.kubernetes.io/name: "partita"
              app.kubernetes.io/instance: "partita"
              app.kubernetes.io/component: coordinator
    - ports:
        - {port: 9400, protocol: TCP}
      from:
        - namespaceSelector: {}
