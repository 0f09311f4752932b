// Package check reports what a server would load, without serving.
package check

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"
	"text/tabwriter"
	"unicode"
	"unicode/utf8"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/prompts"
)

// Run loads the prompts and describes them to w. It fails if a file is refused, or a
// rule names a prompt that is not there.
func Run(cfg *config.Config, w io.Writer) error {
	fmt.Fprintf(w, "The configuration is valid, with %s.\n\n", count(len(cfg.Rules), "rule"))
	library, err := prompts.Open(prompts.Options{Dir: cfg.Prompts.Dir})
	if err != nil {
		return err
	}
	var builtIn, files []prompts.Info
	for _, prompt := range library.List() {
		switch info := prompt.Info(); {
		case info.File != "":
			files = append(files, info)
		case !isForeignTone(info.Name, cfg.Country):
			builtIn = append(builtIn, info)
		}
	}
	printTable(w, append(builtIn, files...))

	for _, info := range files {
		for _, warning := range info.Warnings {
			fmt.Fprintf(w, "Warning: %s: %s\n", printable(info.File), printable(warning))
		}
	}
	refused := library.Refused()
	for _, refusal := range refused {
		fmt.Fprintf(w, "Refused: %s: %s\n", printable(refusal.File), printable(refusal.Reason))
	}
	missing := MissingPrompts(cfg, library)
	for _, m := range missing {
		fmt.Fprintf(w, "Missing: rule %q: %s: %s (%s)\n", m.Rule, m.Key, printable(m.Err.Error()), count(m.Uses, "use"))
	}
	var missingErr, refusedErr error
	if len(missing) > 0 {
		missingErr = fmt.Errorf("the rules name %s that cannot be played", count(len(missing), "prompt"))
	}
	switch {
	case len(refused) > 0:
		refusedErr = fmt.Errorf("%s: %d loaded, %d refused", cfg.Prompts.Dir, len(files), len(refused))
	case cfg.Prompts.Dir == "":
		fmt.Fprintln(w, "No prompt folder is set (--prompts).")
	default:
		fmt.Fprintf(w, "%s: %d loaded, 0 refused\n", cfg.Prompts.Dir, len(files))
	}
	return errors.Join(refusedErr, missingErr)
}

func count(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return strconv.Itoa(n) + " " + noun
}

// isForeignTone picks out the dozens of built-in tones that would bury the operator's files.
func isForeignTone(name, country string) bool {
	return strings.HasPrefix(name, "tone:") && !strings.HasPrefix(name, "tone:"+country+"/")
}

func printTable(w io.Writer, infos []prompts.Info) {
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "PROMPT\t  LENGTH\tPEAK dBFS\tRMS dBFS\tCODECS\tSOURCE")
	for _, info := range infos {
		codecs := make([]string, len(info.Codecs))
		for i, codec := range info.Codecs {
			codecs[i] = codec.String()
		}
		fmt.Fprintf(table, "%s\t%7.2fs\t%9.1f\t%8.1f\t%s\t%s: %s\n",
			printable(info.Name), info.Duration.Seconds(), info.Peak, info.RMS, strings.Join(codecs, " "),
			printable(cmp.Or(info.File, "built in")), printable(info.Format))
	}
	table.Flush()
	fmt.Fprintln(w)
}

// printable keeps a file's name from breaking the table or steering the terminal.
func printable(text string) string {
	if !utf8.ValidString(text) || strings.ContainsFunc(text, unicode.IsControl) {
		return strconv.Quote(text)
	}
	return text
}
