package config

import (
	"io"
	"maps"
	"slices"
	"strings"

	"go.yaml.in/yaml/v4"

	"github.com/ims-mrf/mrf/internal/spelling"
)

// Sources are the settings to lay over the defaults, weakest first.
type Sources struct {
	// File is the path of a YAML file, or empty for none.
	File string
	// Env is an environment in the form of os.Environ.
	Env []string
	// Flags are the flags that were given.
	Flags []Flag
}

// Flag sets one key from the command line.
type Flag struct {
	Name  string // for messages, such as --sip
	Key   string // such as sip.listen
	Value string // commas separate the items of a list
}

// Load reads and validates the sources. Its error has one line for each
// mistake, which says where it is and what was expected.
func Load(sources Sources) (*Config, error) { return NewLoader(sources).Load() }

// A Loader loads the same sources again and again. It is not for concurrent use.
type Loader struct {
	sources   Sources
	previewed *fileText   // kept for Load, as a pipe can be read only once
	parsed    *parsedFile // the last content that the file had
}

// NewLoader reads nothing yet.
func NewLoader(sources Sources) *Loader { return &Loader{sources: sources} }

// Load does what [Load] does, but does not parse a file whose content is the same as last time.
// The two results then share their rules, so do not change those.
func (l *Loader) Load() (*Config, error) {
	if l.sources.File == "" {
		return l.sources.load(nil, nil)
	}
	err := l.refresh()
	return l.sources.load(l.parsed, err)
}

// Preview gives the settings that the next Load will, or its error, but may leave out the rules and
// their mistakes. It is quick however many the rules are, if the file's layout shows where they end.
func (l *Loader) Preview() (*Config, error) {
	if l.sources.File == "" {
		return l.Load()
	}
	var err error
	if l.previewed, err = readText(l.sources.File); err != nil {
		return l.sources.load(nil, err)
	}
	if c, err := l.sources.load(parseFile(l.sources.File, &fileText{text: withoutRules(l.previewed.text)}), nil); err == nil {
		return c, nil
	}
	l.parse(l.previewed)
	return l.sources.load(l.parsed, nil)
}

func (l *Loader) refresh() (err error) {
	content := l.previewed
	l.previewed = nil
	if content == nil {
		if l.isUnchanged() {
			return nil
		}
		if content, err = readText(l.sources.File); err != nil {
			return err
		}
	}
	l.parse(content)
	return nil
}

func (l *Loader) parse(content *fileText) {
	if l.parsed == nil || l.parsed.digest != content.digest {
		l.parsed = nil // so that rules which were refused are freed meanwhile
		l.parsed = parseFile(l.sources.File, content)
	}
}

func (l *Loader) isUnchanged() bool {
	if l.parsed == nil {
		return false
	}
	now, err := copyFile(io.Discard, l.sources.File)
	return err == nil && now == l.parsed.digest
}

// load takes the file as it was parsed, or why it could not be read, or neither.
func (s Sources) load(file *parsedFile, unreadable error) (*Config, error) {
	c := Default()
	d := &decoder{keys: schema.leaves, places: map[string]place{}}
	switch {
	case unreadable != nil:
		d.reportf(place{source: s.File}, "cannot read the configuration: %w", withoutPath(unreadable))
	case file != nil:
		d.readFile(c, file)
	}
	d.readEnv(c, s.Env)
	for _, flag := range s.Flags {
		d.override(c, flag.Name, flag.Key, flag.Value)
	}
	setDefaultStateDir(c, s.Env)
	for _, check := range crossChecks {
		check.run(d, c)
	}
	if err := d.err(); err != nil {
		return nil, err
	}
	return c, nil
}

// override sets a dotted key as a file that held nothing else would.
func (d *decoder) override(c *Config, origin, key, value string) {
	node := textNode(value, 0)
	for _, name := range slices.Backward(strings.Split(key, ".")) {
		node = &yaml.Node{Kind: yaml.MappingNode, Content: []*yaml.Node{textNode(name, 0), node}}
	}
	d.source = source{name: origin}
	schema.read(d, "", node, c)
}

// variables maps each variable to the key that it sets.
func variables() map[string]string {
	keys := map[string]string{ // named after flags that are shorter than their keys
		"MRF_SIP":     "sip.listen",
		"MRF_TRUSTED": "sip.trusted",
		"MRF_HTTP":    "http.listen",
		"MRF_PROMPTS": "prompts.dir",
		"MRF_STATE":   "state.dir",
	}
	for _, key := range schema.leaves {
		keys["MRF_"+strings.ToUpper(strings.ReplaceAll(key, ".", "_"))] = key
	}
	return keys
}

// fileVariable names the file. The command line reads it.
const fileVariable = "MRF_CONFIG"

func (d *decoder) readEnv(c *Config, env []string) {
	keys := variables()
	known := append(slices.Sorted(maps.Keys(keys)), fileVariable, defaultDirVariable)
	values := map[string]string{}
	for _, entry := range env {
		if name, value, _ := strings.Cut(entry, "="); strings.HasPrefix(name, "MRF_") {
			values[name] = value
		}
	}
	for _, name := range slices.Sorted(maps.Keys(values)) {
		value := values[name]
		if value == "" || name == fileVariable || name == defaultDirVariable || isServiceLink(name, value) {
			continue
		}
		// The prefix is not ours alone, so only a near miss is a mistake.
		if key, ok := keys[name]; ok {
			d.override(c, name, key, value)
		} else if match, ok := closestVariable(name, known); ok {
			d.reportf(place{source: name}, "unknown variable, did you mean %s?", match)
		}
	}
}

// closestVariable leaves out the prefix, which would make short names look alike.
func closestVariable(name string, known []string) (string, bool) {
	bare := make([]string, len(known))
	for i, variable := range known {
		bare[i] = strings.TrimPrefix(variable, "MRF_")
	}
	match, ok := spelling.Closest(strings.TrimPrefix(name, "MRF_"), bare)
	return "MRF_" + match, ok
}

// isServiceLink recognises the MRF_RTP_PORT=udp://... that Kubernetes sets in
// every pod when a Service is called mrf-rtp.
func isServiceLink(name, value string) bool {
	return strings.HasSuffix(name, "_PORT") && strings.Contains(value, "://")
}
