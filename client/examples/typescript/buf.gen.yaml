# The TypeScript stubs. The paths are from the repository's root, where `make stubs` runs this.
version: v2
clean: true
inputs:
  - directory: proto
    paths: [proto/partita/v1]
plugins:
  - local: node_modules/.bin/protoc-gen-es
    out: client/examples/typescript/gen
    opt: [target=ts, import_extension=js]
