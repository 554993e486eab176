# The Go stubs. tools/stubs.py runs this, and puts them in client/go. tools/plugins/go.mod pins the plugins.
version: v2
inputs:
  - directory: proto
    paths: [proto/partita/v1]
plugins:
  - local: [go, -C, tools/plugins, tool, protoc-gen-go]
    out: .
    opt: module=partita
  - local: [go, -C, tools/plugins, tool, protoc-gen-go-grpc]
    out: .
    opt: module=partita
