package config

import (
	"errors"
	"net/url"
	"path/filepath"
	"regexp"
	"strings"
)

// State says where the server keeps what outlasts it.
type State struct {
	// Dir holds the cache of encoded audio, and the store unless Database is set. If it is empty,
	// the cache is in the user's cache folder.
	Dir string
	// Database is the URL of the PostgreSQL database that holds the store. It may have a password.
	Database string
	// DirIsDefault says that a package or an image chose Dir, and no operator. If it cannot be
	// written, the server then runs without a store.
	DirIsDefault bool
}

var stateKeys = section(
	key("dir", func(s *State) *string { return &s.Dir }, limitedInFiles(filePath(), checkStateDir)).needsRestart(),
	key("database", func(s *State) *string { return &s.Database }, databaseURL).needsRestart(),
)

// checkStateDir keeps a URL, and its password, from becoming the name of a folder.
func checkStateDir(dir string) error {
	if strings.Contains(dir, "postgres:/") || strings.Contains(dir, "postgresql:/") {
		return errors.New("got a URL, expected a folder: a database goes in state.database, or MRF_STATE_DATABASE")
	}
	return nil
}

// databaseURL does not quote a wrong value, as mistakes go to the log.
var databaseURL = limited(scalar(func(text string) (string, error) { return text, nil }), checkDatabaseURL)

func checkDatabaseURL(text string) error {
	if text == "" {
		return nil
	}
	scheme, rest, _ := strings.Cut(text, "://")
	if scheme != "postgres" && scheme != "postgresql" {
		return errors.New("expected a PostgreSQL URL, such as postgres://mrf@db.example.net/mrf; for SQLite, set state.dir alone")
	}
	// With a bare / or ? in it, a password would be taken for a port or a database, and be shown as one.
	authority, _, _ := strings.Cut(strings.NewReplacer("?", "/", "#", "/").Replace(rest), "/")
	hosts := authority[strings.LastIndex(authority, "@")+1:]
	isValid := !strings.Contains(rest[len(authority):], "@") && !strings.Contains(rest, "#") && strings.Count(authority, "@") <= 1
	for host := range strings.SplitSeq(hosts, ",") {
		_, err := url.Parse(scheme + "://" + strings.TrimSuffix(authority, hosts) + host + rest[len(authority):])
		isValid = isValid && err == nil
	}
	if !isValid {
		return errors.New("expected a URL such as postgres://USER:PASSWORD@HOST:5432/DATABASE, in whose password any @ / ? # % or space is percent-encoded, as %40 for @")
	}
	return nil
}

var passwordInURL = regexp.MustCompile(`(?s)(postgres(?:ql)?:/).*`)

// withoutPassword is for a mistake that quotes a database's URL which was put under another key.
func withoutPassword(text string) string { return passwordInURL.ReplaceAllString(text, "$1/...") }

// defaultDirVariable is for a package or an image. Unlike MRF_STATE_DIR, it gives way to the file.
const defaultDirVariable = "MRF_DEFAULT_STATE_DIR"

func setDefaultStateDir(c *Config, env []string) {
	if c.State.Dir != "" {
		return
	}
	for _, entry := range env {
		if dir, ok := strings.CutPrefix(entry, defaultDirVariable+"="); ok {
			c.State.Dir, c.State.DirIsDefault = dir, dir != ""
		}
	}
	if inside, err := filepath.Rel(c.Prompts.Dir, c.State.Dir); c.Prompts.Dir != "" && c.State.Dir != "" && err == nil && filepath.IsLocal(inside) {
		c.State.Dir = filepath.Join(c.State.Dir, ".state") // hidden, or its files would be taken for prompts
	}
}
