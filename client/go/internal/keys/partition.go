package keys

import (
	"math"
	"regexp"
	"strconv"
	"unicode/utf16"

	"github.com/twmb/murmur3"

	"partita/partitav1"
)

var generatedID = regexp.MustCompile(`^s@([0-9]{1,4})-[0-9a-f]{24}$`)

// Embedded gives the number in an id that the grid generated, and whether the atom is such an id.
func Embedded(atom Atom) (uint64, bool) {
	if len(atom) < 2 || atom[1] != '@' {
		return 0, false
	}
	match := generatedID.FindStringSubmatch(string(atom))
	if match == nil {
		return 0, false
	}
	number, err := strconv.ParseUint(match[1], 10, 64)
	return number, err == nil
}

// Partition places a key by its routing atom, which is its affinity, else its id.
func Partition(routing Atom, hash partitav1.Hash, partitions int) uint32 {
	number, isGenerated := Embedded(routing)
	switch {
	case isGenerated:
	case hash == partitav1.Hash_HASH_JAVA:
		number = javaHash(routing)
	default:
		number = uint64(murmur3.StringSum32(routing.Content()))
	}
	return uint32(number % uint64(partitions))
}

// javaHash is GigaSpaces' safeAbs(hashCode), in which a Long stands for itself.
func javaHash(atom Atom) uint64 {
	var code int32
	switch atom.Tag() {
	case TextTag:
		for _, unit := range utf16.Encode([]rune(atom.Content())) {
			code = 31*code + int32(unit)
		}
	case DataTag:
		code = 1
		for _, unit := range []byte(atom.Content()) {
			code = 31*code + int32(int8(unit))
		}
	case IntegerTag:
		number := atom.Integer()
		if code = int32(number); int64(code) != number {
			return safeAbsolute(number, math.MaxInt64)
		}
	}
	return safeAbsolute(int64(code), math.MaxInt32)
}

// safeAbsolute takes a type's smallest number, which has no opposite, to its largest.
func safeAbsolute(number, largest int64) uint64 {
	number = max(number, -largest)
	return uint64(max(number, -number))
}
