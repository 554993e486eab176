package partita

import (
	"context"
	"errors"
	"net"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"
)

func refuseToDial(context.Context, string) (net.Conn, error) {
	return nil, errors.New("no network here")
}

func TestBadOptionsAreRefusedBeforeAnyDial(t *testing.T) {
	missing := filepath.Join(t.TempDir(), "missing")
	for index, option := range []Option{
		WithAddresses(), WithAddresses("host"), WithAddresses(":7400"), WithAddresses("a:1,b:70000"),
		WithTimeout(0), WithRouting("clever"), WithToken("secret with spaces"), WithTokenFile(missing),
		WithTLS(TLS{CA: missing}), WithTLS(TLS{CA: "options_test.go"}), WithTLS(TLS{Cert: missing}),
	} {
		_, err := Connect(t.Context(), WithDialer(refuseToDial), option)
		if !errors.Is(err, ErrInvalidRequest) || strings.Contains(err.Error(), "secret") {
			t.Errorf("option %d: %v", index, err)
		}
	}
}

func TestAFailedConnectTellsWhatEachSeedDid(t *testing.T) {
	_, err := Connect(t.Context(), WithDialer(refuseToDial), WithAddresses("a:1", "b:2"), WithTimeout(200*time.Millisecond))
	if !errors.Is(err, ErrUnavailable) || !errors.Is(err, context.DeadlineExceeded) {
		t.Fatal(err)
	}
	if text := err.Error(); !strings.Contains(text, "a:1") || !strings.Contains(text, "b:2") {
		t.Error(text)
	}
}

func TestAnOptionOverridesTheEnvironment(t *testing.T) {
	t.Setenv("PARTITA_ADDRESS", "a:1, [::1]:2,a:1")
	t.Setenv("PARTITA_TOKEN", "from-the-environment")
	t.Setenv("PARTITA_TLS_SERVER_NAME", "grid")
	chosen, err := settingsOf(nil)
	if err != nil || !slices.Equal(chosen.seeds, []string{"a:1", "[::1]:2"}) || chosen.token == nil || chosen.tls == nil {
		t.Errorf("from the environment: %+v, %v", chosen, err)
	}
	chosen, err = settingsOf([]Option{WithAddresses("b:3"), WithToken(""), WithTLSConfig(nil)})
	if err != nil || !slices.Equal(chosen.seeds, []string{"b:3"}) || chosen.token != nil || chosen.tls != nil {
		t.Errorf("with options: %+v, %v", chosen, err)
	}
}

func TestAHostAtAnIPAddressIsCheckedAgainstTheFirstNameAmongTheSeeds(t *testing.T) {
	named, unnamed := &settings{seeds: []string{"127.0.0.2:1", "grid:1", "other:1"}}, &settings{seeds: []string{"127.0.0.2:1"}}
	for address, want := range map[string]string{"127.0.0.3:1": "grid", "127.0.0.2:2": "127.0.0.2", "other:1": "other", "host:1": "host"} {
		if got := named.expectedName(address); got != want {
			t.Errorf("%s is checked against %s, not %s", address, got, want)
		}
	}
	if got := unnamed.expectedName("127.0.0.3:1"); got != "127.0.0.3" {
		t.Errorf("with no name among the seeds: %s", got)
	}
}
