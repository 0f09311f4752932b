package prompts

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"path"
	"path/filepath"
	"strings"

	"golang.org/x/text/unicode/norm"
)

// Every error from Find wraps one of these.
var (
	// ErrNotFound means that there is no such prompt, or that the name points
	// outside the folder.
	ErrNotFound = errors.New("prompt not found")
	// ErrUnavailable means that the prompt's file was refused, or that the name
	// is a URL of a kind that is not fetched.
	ErrUnavailable = errors.New("prompt unavailable")
)

var errOutside = fmt.Errorf("%w: the name is not a path inside the prompt folder", ErrNotFound)

// Query names a prompt.
type Query struct {
	// Name is a path under the folder with or without its extension,
	// "/provisioned/ID", a file: URL, "tone:jp/ringback" or a built-in's name.
	// It is already percent-decoded.
	Name string
	// Locale, such as "ja_JP", tries ja_JP/Name and ja/Name before Name.
	Locale string
	// Country is a lower-case ISO 3166-1 code. It chooses the built-in tones,
	// and the built-in speech if Locale does not.
	Country string
}

// Find returns the current version of a prompt. It does no I/O. Its errors are fit to send to a
// caller: they hold no path of the server.
func (l *Library) Find(q Query) (*Prompt, error) {
	return l.find(q, func(p *Prompt) (*Prompt, error) { return p, nil })
}

// FindToPlay is Find for a prompt that is about to be played. If that is [Info.Unexamined], it
// waits up to a tenth of a second for a look at the file, which shows most faults.
func (l *Library) FindToPlay(q Query) (*Prompt, error) { return l.find(q, l.glances.check) }

func (l *Library) find(q Query, check func(*Prompt) (*Prompt, error)) (*Prompt, error) {
	if _, ok := cutPrefixFold(q.Name, tonePrefix); ok {
		if p := l.builtins[strings.ToLower(q.Name)]; p != nil {
			return p, nil
		}
		return nil, fmt.Errorf("%w: there is no %.80q; a tone is named like tone:jp/ringback", ErrNotFound, q.Name)
	}
	name, err := l.relative(q.Name)
	if err != nil {
		return nil, err
	}
	if p := l.findFragment(name, q, check); p != nil {
		return p, nil
	}
	language, region := parseLocale(q.Locale)
	candidates := make([]string, 0, 3)
	if region != "" {
		candidates = append(candidates, language+"_"+region+"/"+name)
	}
	if language != "" {
		candidates = append(candidates, language+"/"+name)
	}
	candidates = append(candidates, name)

	p, err := l.catalog.find(candidates)
	if p != nil {
		if p, err = check(p); err == nil {
			return p, nil
		}
	}
	// A broken ringback.wav must not take the built-in ringback away.
	if builtin := l.builtin(withoutAudioExtension(name), language, q.Country); builtin != nil {
		// The country may have chosen ja/transfer, which a file can override too.
		if p = l.catalog.named(builtin.info.Name); p != nil {
			p, _ = check(p)
		}
		return cmp.Or(p, builtin), nil
	}
	if err == nil {
		err = fmt.Errorf("%w: no file or built-in is named %.80q", ErrNotFound, name)
	}
	return nil, err
}

// relative reduces each way of naming a file to its path under the folder.
func (l *Library) relative(name string) (string, error) {
	name = norm.NFC.String(name)
	if id, ok := cutPrefixFold(name, "/provisioned/"); ok {
		name = id
	} else if location, ok := cutPrefixFold(name, "file:"); ok {
		name = l.fromFileURL(location)
	} else if scheme, _, ok := strings.Cut(name, "://"); ok && isWord(scheme) {
		return "", fmt.Errorf("%w: %.16s URLs are not fetched", ErrUnavailable, scheme)
	}
	name = strings.TrimPrefix(name, "./")
	if !fs.ValidPath(name) {
		return "", errOutside
	}
	return name, nil
}

// fromFileURL leaves a path outside the folder absolute. What is not absolute,
// as in file://welcome, is taken to be under the folder.
func (l *Library) fromFileURL(location string) string {
	if rest, ok := cutPrefixFold(location, "//localhost/"); ok {
		location = "/" + rest
	} else {
		location = strings.TrimPrefix(location, "//")
	}
	if l.dir == "" || !path.IsAbs(location) {
		return location
	}
	// Join puts a slash before a Windows drive, as a URL does.
	dir := path.Join("/", norm.NFC.String(filepath.ToSlash(l.dir)))
	return strings.TrimPrefix(path.Clean(location), dir+"/")
}

// parseLocale reads "ja", "ja_JP" or "ja-jp", and ignores what it cannot read.
func parseLocale(locale string) (language, region string) {
	language, region, _ = strings.Cut(strings.ReplaceAll(locale, "-", "_"), "_")
	if !isWord(language) {
		return "", ""
	}
	if !isWord(region) {
		region = ""
	}
	return strings.ToLower(language), strings.ToUpper(region)
}

// isWord reports whether s is one or more ASCII letters and digits.
func isWord(s string) bool {
	return s != "" && !strings.ContainsFunc(s, func(r rune) bool {
		return (r < 'a' || r > 'z') && (r < 'A' || r > 'Z') && (r < '0' || r > '9')
	})
}

func cutPrefixFold(s, prefix string) (string, bool) {
	if len(s) >= len(prefix) && strings.EqualFold(s[:len(prefix)], prefix) {
		return s[len(prefix):], true
	}
	return s, false
}
