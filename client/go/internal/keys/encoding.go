// Package keys encodes keys as the batch stream carries them, and finds their partitions.
package keys

import (
	"encoding/binary"
	"errors"
)

// The first byte of an atom, or of a key that has an affinity.
const (
	TextTag     = 's'
	IntegerTag  = 'i'
	DataTag     = 'b'
	affinityTag = 'a'
)

const affinityHeaderBytes = 3

// An Atom is one part of a key: a tag, and then its content. The empty string is no atom.
type Atom string

func Text(text string) Atom { return Atom(string(TextTag) + text) }

func Data(data []byte) Atom { return Atom(string(DataTag) + string(data)) }

func Integer(number int64) Atom {
	return Atom(binary.BigEndian.AppendUint64([]byte{IntegerTag}, uint64(number)))
}

func (a Atom) Tag() byte { return a[0] }

func (a Atom) Content() string { return string(a[1:]) }

// Integer is the number in an atom with IntegerTag.
func (a Atom) Integer() int64 { return int64(binary.BigEndian.Uint64([]byte(a[1:]))) }

// IsValid says whether the atom has a known tag, and a length that suits it.
func (a Atom) IsValid() bool {
	return a != "" && (a.Tag() == TextTag || a.Tag() == DataTag || a.Tag() == IntegerTag && len(a) == 9)
}

// Encode joins an id and an affinity, which is empty or differs from the id.
func Encode(id, affinity Atom) []byte {
	if affinity == "" {
		return []byte(id)
	}
	key := append(make([]byte, 0, affinityHeaderBytes+len(affinity)+len(id)), affinityTag)
	key = binary.BigEndian.AppendUint16(key, uint16(len(affinity)))
	return append(append(key, affinity...), id...)
}

// Decode undoes Encode.
func Decode(key []byte) (id, affinity Atom, err error) {
	if len(key) >= affinityHeaderBytes && key[0] == affinityTag {
		end := min(len(key), affinityHeaderBytes+int(binary.BigEndian.Uint16(key[1:])))
		affinity, key = Atom(key[affinityHeaderBytes:end]), key[end:]
		if !affinity.IsValid() {
			return "", "", errors.New("the key's affinity is malformed")
		}
	}
	if id = Atom(key); !id.IsValid() {
		return "", "", errors.New("the key's id is malformed")
	}
	return id, affinity, nil
}
