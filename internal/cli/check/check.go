// Package check reports what a server would load, without serving.
package check

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"math/bits"
	"slices"
	"strconv"
	"strings"
	"text/tabwriter"
	"unicode"
	"unicode/utf8"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/internal/codec"
	"github.com/ims-mrf/mrf/internal/promptcheck"
	"github.com/ims-mrf/mrf/internal/promptoptions"
	"github.com/ims-mrf/mrf/prompts"
)

// Options are the command's own flags.
type Options struct {
	Builtins  bool `aliases:"built-ins" help:"List the built-in prompts and tones too."`
	Warm      bool `help:"Encode every prompt into the cache first, so that no call has to wait for that."`
	OtherHost bool `help:"The settings are for another host or user: only warn of addresses, ports, a store and a records file that would fail here."`
}

// Run loads the prompts and describes them to w. It fails if a setting or a file is refused,
// or a rule names a prompt that is not there.
func Run(cfg *config.Config, options Options, w io.Writer) error {
	if err := checkSettings(cfg, options, w); err != nil {
		return err
	}
	opening := promptoptions.Of(cfg)
	if options.Warm {
		if err := warm(opening, w); err != nil {
			return err
		}
	}
	opening.Cache.ReadOnly = true
	library, err := prompts.Open(opening)
	if err != nil {
		return err
	}
	var builtIn, files []row
	for _, prompt := range library.List() {
		switch info := prompt.Info(); {
		case info.File != "":
			files = append(files, row{info, describeCodecs(library, prompt)})
		case options.Builtins:
			builtIn = append(builtIn, row{info, describeCodecs(library, prompt)})
		}
	}
	printTable(w, append(builtIn, files...))

	if slices.ContainsFunc(files, func(r row) bool { return r.lacksAMR(cfg) }) {
		fmt.Fprintln(w, "Note: to encode files in AMR and AMR-WB, install ffmpeg with its AMR encoders (apt install ffmpeg libavcodec-extra).")
	}
	if missing := codec.DescribeMissing(cfg.RTP.Codecs); missing != "" {
		fmt.Fprintf(w, "Note: %s.\n", missing)
	}
	for _, info := range files {
		for _, warning := range info.Warnings {
			fmt.Fprintf(w, "Warning: %s: %s\n", printable(info.File), printable(warning))
		}
	}
	printWarnings(w, promptcheck.LocaleWarnings(cfg, library))
	refused := library.Refused()
	for _, refusal := range refused {
		fmt.Fprintf(w, "Refused: %s: %s\n", printable(refusal.File), printable(refusal.Reason))
	}
	missing := promptcheck.FindMissing(cfg, library)
	for _, m := range missing {
		where := m.Key
		if m.Rule != "" {
			where = fmt.Sprintf("rule %q: %s", m.Rule, m.Key)
		}
		fmt.Fprintf(w, "Missing: %s: %s (%s)\n", printable(where), printable(m.Err.Error()), count(m.Uses, "use"))
	}
	var missingErr, refusedErr error
	if len(missing) > 0 {
		missingErr = fmt.Errorf("the rules name %s that cannot be played", count(len(missing), "prompt"))
	}
	switch {
	case len(refused) > 0:
		refusedErr = fmt.Errorf("%s: %d loaded, %d refused", cfg.Prompts.Dir, len(files), len(refused))
	case cfg.Prompts.Dir == "":
		fmt.Fprintln(w, "No prompt folder is set (--prompts), so only the built-in prompts play (--builtins lists them).")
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

var allCodecs = codec.All[prompts.Codec]()

// describeCodecs lists those in which the prompt can be played, as in "PCMU PCMA AMR(0-7) AMR-WB(0-2,4-8)".
func describeCodecs(library *prompts.Library, prompt *prompts.Prompt) string {
	var names []string
	present := prompt.Info().Codecs
	for _, codec := range allCodecs {
		if masks := library.Modes(prompt, codec); masks != nil {
			names = append(names, fmt.Sprintf("%v(%s)", codec, describeModes(masks)))
		} else if slices.Contains(present, codec) {
			names = append(names, codec.String())
		}
	}
	return strings.Join(names, " ")
}

// describeModes writes runs of modes as ranges, and joins with + the modes that one version mixes.
func describeModes(masks []uint16) string {
	var parts []string
	for len(masks) > 0 {
		first, run := bits.TrailingZeros16(masks[0]), 0
		for run < len(masks) && masks[run] == 1<<(first+run) {
			run++
		}
		if run > 2 {
			parts, masks = append(parts, fmt.Sprint(first, "-", first+run-1)), masks[run:]
			continue
		}
		var modes []string
		for rest := masks[0]; rest != 0; rest &= rest - 1 {
			modes = append(modes, strconv.Itoa(bits.TrailingZeros16(rest)))
		}
		parts, masks = append(parts, strings.Join(modes, "+")), masks[1:]
	}
	return strings.Join(parts, ",")
}

type row struct {
	prompts.Info
	codecs string
}

// lacksAMR reports whether the prompt lacks an AMR codec that calls may use.
func (r row) lacksAMR(cfg *config.Config) bool {
	return slices.ContainsFunc([]config.Codec{config.AMR, config.AMRWB}, func(codec config.Codec) bool {
		allowed := len(cfg.RTP.Codecs) == 0 || slices.Contains(cfg.RTP.Codecs, codec)
		return allowed && !strings.Contains(r.codecs, string(codec)+"(")
	})
}

func printTable(w io.Writer, rows []row) {
	if len(rows) == 0 {
		return
	}
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "PROMPT\t  LENGTH\tPEAK dBFS\tRMS dBFS\tCODECS\tSOURCE")
	for _, r := range rows {
		levels := fmt.Sprintf("%9.1f\t%8.1f", r.Peak, r.RMS)
		if r.Unmeasured {
			levels = fmt.Sprintf("%9s\t%8s", "-", "-")
		}
		fmt.Fprintf(table, "%s\t%7.2fs\t%s\t%s\t%s: %s\n",
			printable(r.Name), r.Duration.Seconds(), levels, r.codecs,
			printable(cmp.Or(r.File, "built in")), printable(r.Format))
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
