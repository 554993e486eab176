"""How to start what `make clients` has built."""

from pathlib import Path

from tests.support import skip_or_fail

ROOT = Path(__file__).parents[2]
LANGUAGES = ["go", "java", "typescript"]
_EXAMPLES, _HERE = ROOT / "client/examples", ROOT / "tests/clients"
_CLASSES = [_EXAMPLES / "java/target/classes", _EXAMPLES / "java/target/dependency/*", _HERE / "java/target"]
_JAVA = ["java", "-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC", "-cp", ":".join(map(str, _CLASSES))]
_BUILT = {
    "example": {
        "go": _EXAMPLES / "go/dist/example",
        "java": _EXAMPLES / "java/target/classes/Example.class",
        "typescript": _EXAMPLES / "typescript/dist/example.js",
    },
    "speaker": {
        "go": _HERE / "go/dist/speaker",
        "java": _HERE / "java/target/Speaker.class",
        "typescript": _HERE / "typescript/dist/tests/clients/typescript/speaker.js",
    },
}


def command_for(program, language):
    built = _BUILT[program][language]
    why_not = f"the {language} {program} is not built; `make clients` needs go, mvn and npm"
    skip_or_fail(not built.exists() and why_not)
    return {"go": [built], "java": [*_JAVA, built.stem], "typescript": ["node", built]}[language]
