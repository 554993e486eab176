# Rendered from helm/partita by tools/manifests.py. Do not edit.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
- coordinator-networkpolicy.yaml
- host-networkpolicy.yaml
- coordinator-disruptionbudget.yaml
- host-disruptionbudget.yaml
- coordinator-serviceaccount.yaml
- access-configmap.yaml
- grid-configmap.yaml
- zones-clusterrole.yaml
- zones-clusterrolebinding.yaml
- coordinator-role.yaml
- coordinator-rolebinding.yaml
- client-service.yaml
- console-service.yaml
- coordinator-headless-service.yaml
- coordinator-service.yaml
- host-headless-service.yaml
- coordinator-deployment.yaml
- host-statefulset.yaml
