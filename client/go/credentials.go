package partita

import (
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"os"
	"strings"

	"partita/internal/driver"
)

// WithToken sends the secret with every call; an empty one sends none. The default is $PARTITA_TOKEN, or else the
// file $PARTITA_TOKEN_FILE.
func WithToken(token string) Option {
	return func(s *settings) {
		s.token = nil
		if token != "" {
			s.token = func() (string, error) { return checkedToken(token) }
		}
	}
}

// WithTokenFile takes the token from a file's first line, which is read again for each new stream and each RPC.
func WithTokenFile(path string) Option {
	return func(s *settings) {
		s.token = func() (string, error) {
			content, err := os.ReadFile(path)
			if err != nil {
				return "", err
			}
			line, _, _ := strings.Cut(strings.TrimSpace(string(content)), "\n")
			return checkedToken(line)
		}
	}
}

func checkedToken(token string) (string, error) {
	token = strings.TrimSpace(token)
	if token == "" || strings.ContainsFunc(token, func(r rune) bool { return r <= ' ' || r > '~' }) {
		return "", errors.New("it must be ASCII characters without spaces")
	}
	return token, nil
}

// TLS names PEM files, which are read again for each new connection. Its zero value trusts the public authorities.
type TLS struct {
	// CA has the authorities to trust.
	CA string
	// Cert and Key are the client's own, for a grid that demands a certificate.
	Cert, Key string
	// ServerName is what every host's certificate is checked against. Without it, that is the name that was dialled,
	// or the first name among the seeds for a host that advertises an IP address.
	ServerName string
}

// WithTLS turns on TLS. The default is from $PARTITA_TLS_CA, _CERT, _KEY and _SERVER_NAME, if any of them is set.
func WithTLS(files TLS) Option {
	return func(s *settings) { s.tls = files.load }
}

// WithTLSConfig is [WithTLS] for certificates that are not in files. With nil, there is no TLS.
func WithTLSConfig(config *tls.Config) Option {
	return func(s *settings) {
		s.tls = nil
		if config != nil {
			s.tls = func() (*tls.Config, error) { return config.Clone(), nil }
		}
	}
}

func (t TLS) load() (*tls.Config, error) {
	config := &tls.Config{ServerName: t.ServerName}
	if t.CA != "" {
		authorities, err := os.ReadFile(t.CA)
		if err != nil {
			return nil, err
		}
		if config.RootCAs = x509.NewCertPool(); !config.RootCAs.AppendCertsFromPEM(authorities) {
			return nil, fmt.Errorf("%s has no certificate", t.CA)
		}
	}
	if (t.Cert == "") != (t.Key == "") {
		return nil, errors.New("a certificate and its key go together")
	}
	if t.Cert != "" {
		certificate, err := tls.LoadX509KeyPair(t.Cert, t.Key)
		if err != nil {
			return nil, err
		}
		config.Certificates = []tls.Certificate{certificate}
	}
	return config, nil
}

func credentialsFromEnvironment() (options []Option) {
	if token := os.Getenv("PARTITA_TOKEN"); token != "" {
		options = append(options, WithToken(token))
	} else if path := os.Getenv("PARTITA_TOKEN_FILE"); path != "" {
		options = append(options, WithTokenFile(path))
	}
	files := TLS{
		CA:         os.Getenv("PARTITA_TLS_CA"),
		Cert:       os.Getenv("PARTITA_TLS_CERT"),
		Key:        os.Getenv("PARTITA_TLS_KEY"),
		ServerName: os.Getenv("PARTITA_TLS_SERVER_NAME"),
	}
	if files != (TLS{}) {
		options = append(options, WithTLS(files))
	}
	return options
}

// network tries the credentials once, so that a wrong path fails at once and not as a timeout.
func (s *settings) network() (driver.Network, error) {
	network := driver.Network{Dial: s.dial, Token: s.token}
	if s.token != nil {
		if _, err := s.token(); err != nil {
			return network, invalid("the token can't be used: %w", err)
		}
	}
	if s.tls == nil {
		return network, nil
	}
	if _, err := s.tls(); err != nil {
		return network, invalid("the TLS files can't be used: %w", err)
	}
	network.TLS = func(address string) (*tls.Config, error) {
		config, err := s.tls()
		if err == nil && config.ServerName == "" {
			config.ServerName = s.expectedName(address)
		}
		return config, err
	}
	return network, nil
}

// expectedName is the name that the certificate at an address must have.
func (s *settings) expectedName(address string) string {
	dialled, name := hostOf(address), ""
	for _, seed := range s.seeds {
		if hostOf(seed) == dialled {
			return dialled
		}
		if name == "" && !isIP(hostOf(seed)) {
			name = hostOf(seed)
		}
	}
	if name == "" || !isIP(dialled) {
		return dialled
	}
	return name
}

func hostOf(address string) string {
	host, _, _ := net.SplitHostPort(address)
	return host
}

func isIP(host string) bool {
	_, err := netip.ParseAddr(host)
	return err == nil
}
