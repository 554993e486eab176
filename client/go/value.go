package partita

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"reflect"
	"unicode/utf8"
)

const (
	bytesTag      = 'b'
	jsonTag       = 'j'
	maxValueBytes = 8 << 20
	maxJSONDepth  = 128
)

// encodeValue gives a tag and a copy of the content, so the caller may change its value as soon as the call returns.
func encodeValue(value any) (encoded []byte, err error) {
	tag, content := byte(jsonTag), []byte(nil)
	switch value := value.(type) {
	case []byte:
		tag, content = bytesTag, value
	case json.RawMessage:
		if content = value; !json.Valid(content) {
			return nil, invalid("the value is not valid JSON")
		}
	default:
		if content, err = marshal(value); err != nil {
			return nil, invalid("the value can't be stored as JSON: %w", err)
		}
	}
	switch {
	case len(content) > maxValueBytes:
		return nil, overLimit("a value may take %d bytes; this one takes %d", maxValueBytes, len(content))
	case tag == jsonTag && !utf8.Valid(content):
		return nil, invalid("JSON must be valid UTF-8")
	case tag == jsonTag && depthOf(content) > maxJSONDepth:
		return nil, overLimit("JSON may be nested %d deep", maxJSONDepth)
	}
	return append(append(make([]byte, 0, 1+len(content)), tag), content...), nil
}

func marshal(value any) ([]byte, error) {
	var buffer bytes.Buffer
	encoder := json.NewEncoder(&buffer)
	encoder.SetEscapeHTML(false)
	if err := encoder.Encode(value); err != nil {
		return nil, err
	}
	text := bytes.TrimSuffix(buffer.Bytes(), []byte("\n"))
	// The encoder puts U+FFFD in the place of bad bytes, and says nothing.
	isSuspect := bytes.Contains(text, []byte(`\ufffd`)) || bytes.Contains(text, []byte("\ufffd"))
	if isSuspect && hasBadString(reflect.ValueOf(value), 0) {
		return nil, errors.New("a string is not valid UTF-8")
	}
	return text, nil
}

// hasBadString looks where encoding/json does.
func hasBadString(value reflect.Value, depth int) bool {
	// A level of JSON may take an interface and a pointer besides.
	if !value.IsValid() || depth > 3*maxJSONDepth || value.Type().Implements(reflect.TypeFor[json.Marshaler]()) {
		return false
	}
	switch value.Kind() {
	case reflect.String:
		return !utf8.ValidString(value.String())
	case reflect.Pointer, reflect.Interface:
		return hasBadString(value.Elem(), depth+1)
	case reflect.Slice, reflect.Array, reflect.Map:
		for key, element := range value.Seq2() {
			if hasBadString(key, depth+1) || hasBadString(element, depth+1) {
				return true
			}
		}
	case reflect.Struct:
		for field, element := range value.Fields() {
			isEncoded := (field.IsExported() || field.Anonymous) && field.Tag.Get("json") != "-"
			if isEncoded && hasBadString(element, depth+1) {
				return true
			}
		}
	}
	return false
}

// depthOf takes valid JSON.
func depthOf(text []byte) (deepest int) {
	depth, isInString := 0, false
	for index := 0; index < len(text); index++ {
		switch character := text[index]; {
		case character == '\\':
			index++
		case character == '"':
			isInString = !isInString
		case isInString:
		case character == '[' || character == '{':
			depth++
			deepest = max(deepest, depth)
		case character == ']' || character == '}':
			depth--
		}
	}
	return deepest
}

// decodeValue may keep the encoded bytes.
func decodeValue[V any](key Key, encoded []byte) (value V, err error) {
	_, wantsBytes := any(&value).(*[]byte)
	switch {
	case len(encoded) > 0 && encoded[0] == bytesTag:
		var fits bool
		if value, fits = any(encoded[1:]).(V); !fits {
			err = errors.New("it is bytes")
		}
	case len(encoded) == 0 || encoded[0] != jsonTag:
		err = errors.New("it is of a kind that this client does not know")
	case wantsBytes:
		err = errors.New("it is JSON")
	default:
		decoder := json.NewDecoder(bytes.NewReader(encoded[1:]))
		decoder.UseNumber()
		err = decoder.Decode(&value)
	}
	if err != nil {
		var zero V
		return zero, fmt.Errorf("%w: the value of %v is no %v: %w", ErrWrongType, key, reflect.TypeFor[V](), err)
	}
	return value, nil
}
