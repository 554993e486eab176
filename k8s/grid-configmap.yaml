# Rendered from helm/partita by tools/manifests.py. Do not edit.
apiVersion: v1
kind: ConfigMap
metadata:
  name: "partita-config"
  namespace: "partita"
  labels:
    app.kubernetes.io/name: "partita"
    app.kubernetes.io/instance: "partita"
    app.kubernetes.io/component: coordinator
    app.kubernetes.io/version: "0.1.0"
data:
  grid.yaml: |-
    {
      "direct": false,
      "limits": {},
      "timing": {}
    }
