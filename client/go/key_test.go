package partita

import (
	"encoding/hex"
	"encoding/json"
	"errors"
	"os"
	"strings"
	"testing"

	"partita/internal/keys"
	"partita/partitav1"
)

type vectorAtom struct {
	Text    *string
	Integer *int64  `json:",string"`
	DataHex *string `json:"data_hex"`
}

func (a vectorAtom) key(t *testing.T) Key {
	switch {
	case a.Text != nil:
		return StringKey(*a.Text)
	case a.Integer != nil:
		return IntKey(*a.Integer)
	}
	data, err := hex.DecodeString(*a.DataHex)
	if err != nil {
		t.Fatal(err)
	}
	return BytesKey(data)
}

type vectorFile struct {
	Vectors []struct {
		ID         vectorAtom
		Affinity   *vectorAtom
		EncodedHex string `json:"encoded_hex"`
		Partitions map[int]uint32
	}
	Spread struct {
		Counts  [10]int
		Strings []string
	}
}

// checkVectors gives the file's keys, after checking their partitions.
func checkVectors(t *testing.T, name string, hash partitav1.Hash) (file vectorFile, all []Key) {
	text, err := os.ReadFile("../../proto/partita/v1/" + name)
	if err == nil {
		err = json.Unmarshal(text, &file)
	}
	if err != nil || len(file.Vectors) < 50 {
		t.Fatalf("%d vectors: %v", len(file.Vectors), err)
	}
	for _, vector := range file.Vectors {
		key := vector.ID.key(t)
		if vector.Affinity != nil {
			key = key.WithAffinity(vector.Affinity.key(t))
		}
		if err := key.check(); err != nil || len(vector.Partitions) == 0 {
			t.Errorf("%v with %d partition counts: %v", key, len(vector.Partitions), err)
		}
		for count, want := range vector.Partitions {
			if got := keys.Partition(key.routing(), hash, count); got != want {
				t.Errorf("%v is in partition %d of %d, not %d", key, got, count, want)
			}
		}
		all = append(all, key)
	}
	return file, all
}

func TestTheSharedKeyVectors(t *testing.T) {
	file, all := checkVectors(t, "key_vectors.json", partitav1.Hash_HASH_UNSPECIFIED)
	for index, key := range all {
		encoded := keys.Encode(key.id, key.affinity)
		if got, want := hex.EncodeToString(encoded), file.Vectors[index].EncodedHex; got != want {
			t.Errorf("%v is encoded as %s, not %s", key, got, want)
		}
		if id, affinity, err := keys.Decode(encoded); err != nil || (Key{id, affinity}) != key {
			t.Errorf("%v is decoded as %v: %v", key, Key{id, affinity}, err)
		}
		if back := KeyFromProto(key.Proto()); back != key {
			t.Errorf("%v comes back from its message as %v", key, back)
		}
	}
}

func TestTheJavaKeyVectors(t *testing.T) {
	file, _ := checkVectors(t, "java_key_vectors.json", partitav1.Hash_HASH_JAVA)
	var counts [10]int
	for _, text := range file.Spread.Strings {
		counts[keys.Partition(keys.Text(text), partitav1.Hash_HASH_JAVA, len(counts))]++
	}
	if counts != file.Spread.Counts || counts[0] == 0 {
		t.Errorf("the strings spread as %v, not %v", counts, file.Spread.Counts)
	}
}

func TestAffinityIsPartOfAKeyUnlessItIsTheID(t *testing.T) {
	order := StringKey("o-1").WithAffinity(IntKey(42))
	if order == StringKey("o-1") || order.ID() != "o-1" || order.Affinity() != IntKey(42) {
		t.Errorf("the order is %v", order)
	}
	if line := IntKey(1).WithAffinity(order); line.Affinity() != IntKey(42) {
		t.Errorf("a key beside the order is %v", line)
	}
	if own := IntKey(7).WithAffinity(IntKey(7)); own != IntKey(7) {
		t.Errorf("a key that is its own affinity is %v", own)
	}
}

func TestBadKeysAreRefused(t *testing.T) {
	for key, want := range map[Key]error{
		{}:                            ErrInvalidRequest,
		IntKey(1).WithAffinity(Key{}): ErrInvalidRequest,
		Key{}.WithAffinity(IntKey(1)): ErrInvalidRequest,
		StringKey("\xff"):             ErrInvalidRequest,
		IntKey(1).WithAffinity(StringKey("\xff")):                         ErrInvalidRequest,
		IntKey(1).WithAffinity(StringKey("@17-0123456789abcdef01234567")): ErrInvalidRequest,
		StringKey(strings.Repeat("k", 4097)):                              ErrLimitExceeded,
		IntKey(1).WithAffinity(BytesKey(make([]byte, 1<<16))):             ErrLimitExceeded,
	} {
		if err := key.check(); !errors.Is(err, want) {
			t.Errorf("%.40s: %v, not %v", key, err, want)
		}
	}
}

func TestMalformedEncodingsAreNoKeys(t *testing.T) {
	for _, encoded := range []string{"", "x", "i1", "a", "a\x00\x00s", "a\x00\x09s1", "a\x00\x01s", "a\x00\x01xs"} {
		if _, _, err := keys.Decode([]byte(encoded)); err == nil {
			t.Errorf("%q was taken for a key", encoded)
		}
	}
}
