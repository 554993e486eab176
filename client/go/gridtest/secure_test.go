package gridtest

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"partita"
	"partita/partitav1"
)

// The environment has the client's certificate and the token "writer". The hosts' certificate names only "grid.test".

func tokenFile(name string) string {
	return filepath.Join(filepath.Dir(os.Getenv("PARTITA_TOKEN_FILE")), name)
}

func behindName(t *testing.T, name string, isClosed bool) []partita.Option {
	names := &network{isClosed: isClosed}
	names.point(name, addresses(t)["host-0"])
	return []partita.Option{partita.WithAddresses(name), names.option()}
}

func TestCredentialsHoldOnStreamsRelaysAndStubs(t *testing.T) {
	for _, isRelayed := range []bool{false, true} {
		log := &journal{}
		client := connect(t, append(behindName(t, "grid.test:1", isRelayed), log.option())...)
		useEveryHost(t, client, "shop-orders")
		expect(t, log.count("gateway") > 0, isRelayed)
		must(client.Data().Count(t.Context(), &partitav1.CountRequest{Table: "shop-orders"}))
		expectError(t, failureOf(client.Table("other").Put(t.Context(), one, 1)), partita.ErrAccessDenied)
		_, err := client.Admin().DropTable(t.Context(), &partitav1.DropTableRequest{Name: "shop-orders"})
		expectError(t, err, partita.ErrAccessDenied)
	}
}

func TestAMissingOrUnknownTokenFailsToConnect(t *testing.T) {
	for _, token := range []string{"", "not-a-token-of-this-grid"} {
		_, err := partita.Connect(t.Context(), append(behindName(t, "grid.test:1", false), partita.WithToken(token))...)
		expectError(t, err, partita.ErrUnauthenticated, partita.ErrAccessDenied)
	}
}

func TestAWithdrawnTokenIsRefusedAndARenewedFileIsRead(t *testing.T) {
	own := filepath.Join(t.TempDir(), "token")
	options := append(behindName(t, "grid.test:1", false), partita.WithTokenFile(own))
	check(t, os.WriteFile(own, must(os.ReadFile(tokenFile("reader"))), 0o600))
	table := connect(t, options...).Table("shop-orders")
	expect(t, isFound(table.Get(t.Context(), one)), false)

	renewed := []byte("a-renewed-secret-of-the-reader\n")
	check(t, os.WriteFile(tokenFile("reader"), renewed, 0o600))
	var err error
	waitFor(t, "a refusal", func() bool { err = readFailure(table.Get(t.Context(), one)); return err != nil })
	expectError(t, err, partita.ErrAccessDenied)
	check(t, os.WriteFile(own, renewed, 0o600))
	waitFor(t, "the new token", func() bool { return readFailure(table.Get(t.Context(), one)) == nil })
}

func TestBothSidesCheckCertificates(t *testing.T) {
	good := partita.TLS{
		CA: os.Getenv("PARTITA_TLS_CA"), Cert: os.Getenv("PARTITA_TLS_CERT"), Key: os.Getenv("PARTITA_TLS_KEY"), ServerName: "grid.test",
	}
	expect(t, must(connect(t, partita.WithTLS(good)).Table("shop-none").Count(t.Context())), 0)
	seed := partita.WithAddresses(addresses(t)["host-0"])
	for _, option := range []partita.Option{
		partita.WithTLS(partita.TLS{CA: good.CA, Cert: good.Cert, Key: good.Key}),
		partita.WithTLS(partita.TLS{Cert: good.Cert, Key: good.Key, ServerName: good.ServerName, CA: good.Cert}),
		partita.WithTLS(partita.TLS{CA: good.CA, ServerName: good.ServerName}),
		partita.WithTLSConfig(nil),
	} {
		// A handshake that is merely slow proves nothing.
		waitFor(t, "a failed handshake", func() bool {
			_, err := partita.Connect(t.Context(), option, seed, partita.WithTimeout(200*time.Millisecond))
			expectError(t, err, partita.ErrUnavailable)
			return !strings.Contains(err.Error(), "no answer")
		})
	}
}
