package partita

import (
	"encoding/json"
	"errors"
	"math"
	"reflect"
	"strings"
	"testing"
)

func checkRoundTrip[V any](t *testing.T, value V, wantEncoded string) {
	t.Helper()
	encoded, err := encodeValue(value)
	if err != nil || string(encoded) != wantEncoded {
		t.Fatalf("%v is encoded as %q, not %q: %v", value, encoded, wantEncoded, err)
	}
	if back, err := decodeValue[V](IntKey(1), encoded); err != nil || !reflect.DeepEqual(back, value) {
		t.Errorf("%#v comes back as %#v: %v", value, back, err)
	}
}

func nested(depth int) json.RawMessage {
	return json.RawMessage(strings.Repeat("[", depth) + `"[\"["` + strings.Repeat("]", depth))
}

func TestValuesComeBackAsTheyWentIn(t *testing.T) {
	type order struct{ Total int64 }
	checkRoundTrip(t, []byte{}, "b")
	checkRoundTrip[any](t, []byte{0xff}, "b\xff")
	checkRoundTrip[any](t, nil, "jnull")
	checkRoundTrip(t, "<\ufffd>", "j\"<\ufffd>\"")
	checkRoundTrip(t, order{math.MinInt64}, `j{"Total":-9223372036854775808}`)
	checkRoundTrip[any](t, []any{json.Number("9007199254740993")}, "j[9007199254740993]")
	checkRoundTrip(t, json.RawMessage(`{"a": 1.0}`), `j{"a": 1.0}`)
	checkRoundTrip(t, nested(128), "j"+string(nested(128)))
}

func TestWhatJSONWouldAlterIsRefused(t *testing.T) {
	type named struct{ Name *string }
	bad := "\xff"
	for index, value := range []any{
		math.NaN(), make(chan int), bad, []named{{&bad}}, map[string]int{bad: 1},
		json.RawMessage(nil), json.RawMessage("{"), json.RawMessage("1 2"), json.RawMessage(`"` + bad + `"`),
	} {
		if _, err := encodeValue(value); !errors.Is(err, ErrInvalidRequest) {
			t.Errorf("value %d: %v", index, err)
		}
	}
	for index, value := range []any{make([]byte, maxValueBytes+1), nested(129)} {
		if _, err := encodeValue(value); !errors.Is(err, ErrLimitExceeded) {
			t.Errorf("large value %d: %v", index, err)
		}
	}
}

func TestAValueOfAnotherTypeIsAnError(t *testing.T) {
	_, jsonAsBytes := decodeValue[[]byte](IntKey(1), []byte(`j"AA=="`))
	_, bytesAsJSON := decodeValue[json.RawMessage](IntKey(1), []byte("b1"))
	_, tooLarge := decodeValue[int8](IntKey(1), []byte("j300"))
	_, unknownTag := decodeValue[any](IntKey(1), []byte("x"))
	for index, err := range []error{jsonAsBytes, bytesAsJSON, tooLarge, unknownTag} {
		if !errors.Is(err, ErrWrongType) {
			t.Errorf("case %d: %v", index, err)
		}
	}
}
