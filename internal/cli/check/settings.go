package check

import (
	"errors"
	"fmt"
	"io"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/prompts"
)

// checkSettings looks for what config.Load lets through, and a server then refuses or cannot use.
func checkSettings(cfg *config.Config, w io.Writer) error {
	if err := errors.Join(checkRecords(cfg.Records), checkFetchPrefixes(cfg.Prompts.Fetch)); err != nil {
		return err
	}
	fmt.Fprintf(w, "The configuration is valid, with %s.\n", count(len(cfg.Rules), "rule"))
	for _, warning := range hostWarnings(cfg) {
		fmt.Fprintf(w, "Warning: %s\n", printable(warning))
	}
	fmt.Fprintln(w)
	return checkCertificates(cfg.SIP.TLS, w)
}

// checkFetchPrefixes finds a prefix that does not even admit itself, which a server passes over.
func checkFetchPrefixes(prefixes []string) error {
	for _, prefix := range prefixes {
		if err := prompts.CheckURL(prefix, []string{prefix}); err != nil {
			return fmt.Errorf("prompts.fetch: a prefix admits no URL: %w", err)
		}
	}
	return nil
}
