package partita

import (
	"cmp"
	"fmt"
	"unicode/utf8"

	"partita/internal/keys"
	"partita/partitav1"
)

const maxKeyBytes = 4096

// A Key names an entry. The integer 1, the string "1" and the bytes "1" are three keys. Keys compare with ==, and may
// be keys of a map. The zero Key is refused.
type Key struct {
	// affinity is empty if it is the id.
	id, affinity keys.Atom
}

// StringKey makes a key of text, which must be valid UTF-8.
func StringKey(id string) Key { return Key{id: keys.Text(id)} }

// IntKey makes a key of an integer.
func IntKey(id int64) Key { return Key{id: keys.Integer(id)} }

// BytesKey makes a key of a copy of the bytes.
func BytesKey(id []byte) Key { return Key{id: keys.Data(id)} }

// WithAffinity gives a key with this id that shares the other key's partition, in every table of a space. The
// affinity is part of the key, so you need it to read the entry.
func (k Key) WithAffinity(other Key) Key {
	switch affinity := other.routing(); affinity {
	case "":
		return Key{}
	case k.id:
		return Key{id: k.id}
	default:
		return Key{k.id, affinity}
	}
}

// ID is a string, an int64 or a []byte; nil for the zero Key.
func (k Key) ID() any {
	switch {
	case k.id == "":
		return nil
	case k.id.Tag() == keys.TextTag:
		return k.id.Content()
	case k.id.Tag() == keys.IntegerTag:
		return k.id.Integer()
	}
	return []byte(k.id.Content())
}

// Affinity is what picks the key's partition: its id, unless it was given another.
func (k Key) Affinity() Key { return Key{id: k.routing()} }

// String is for people.
func (k Key) String() string {
	if k.affinity != "" {
		return fmt.Sprintf("%v (affinity %v)", Key{id: k.id}, k.Affinity())
	}
	return fmt.Sprintf("%#v", k.ID())
}

// Proto gives the key in the form that the generated stubs take.
func (k Key) Proto() *partitav1.Key {
	return &partitav1.Key{Id: atomToProto(k.id), Affinity: atomToProto(k.affinity)}
}

// KeyFromProto reads a key that a generated stub gave.
func KeyFromProto(message *partitav1.Key) Key {
	key := keyFromAtom(message.GetId())
	if message.GetAffinity() != nil {
		return key.WithAffinity(keyFromAtom(message.Affinity))
	}
	return key
}

func atomToProto(atom keys.Atom) *partitav1.Atom {
	switch id := (Key{id: atom}).ID().(type) {
	case string:
		return &partitav1.Atom{Kind: &partitav1.Atom_Text{Text: id}}
	case int64:
		return &partitav1.Atom{Kind: &partitav1.Atom_Integer{Integer: id}}
	case []byte:
		return &partitav1.Atom{Kind: &partitav1.Atom_Data{Data: id}}
	}
	return nil
}

func keyFromAtom(atom *partitav1.Atom) Key {
	switch kind := atom.GetKind().(type) {
	case *partitav1.Atom_Text:
		return StringKey(kind.Text)
	case *partitav1.Atom_Integer:
		return IntKey(kind.Integer)
	case *partitav1.Atom_Data:
		return BytesKey(kind.Data)
	}
	return Key{}
}

func (k Key) routing() keys.Atom { return cmp.Or(k.affinity, k.id) }

func (k Key) check() error {
	if k.id == "" {
		return invalid("the zero Key is no key or affinity; use StringKey, IntKey or BytesKey")
	}
	size := 0
	for _, atom := range []keys.Atom{k.id, k.affinity} {
		if atom == "" {
			continue
		}
		if size += len(atom.Content()); atom.Tag() == keys.TextTag && !utf8.ValidString(atom.Content()) {
			return invalid("a string key must be valid UTF-8; use BytesKey")
		}
	}
	if size > maxKeyBytes {
		return overLimit("a key may take %d bytes with its affinity; this one takes %d", maxKeyBytes, size)
	}
	if _, isGenerated := keys.Embedded(k.affinity); isGenerated {
		return invalid("the generated id %v can't be an affinity", k.Affinity())
	}
	return nil
}
