package check

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/internal/netio"
	"github.com/ims-mrf/mrf/mrf"
	"github.com/ims-mrf/mrf/prompts"
)

// ruleCheckTime bounds the comparison of the rules with each other.
const ruleCheckTime = 20 * time.Second

// checkSettings looks for what config.Load lets through, and a server then refuses or cannot use.
func checkSettings(cfg *config.Config, options Options, w io.Writer) error {
	ctx, cancel := context.WithTimeout(context.Background(), ruleCheckTime)
	defer cancel()
	ruleWarnings, err := mrf.CheckRules(ctx, cfg)
	if err = errors.Join(err, checkFetchPrefixes(cfg.Prompts.Fetch), checkCertificates(cfg.SIP.TLS, w)); err != nil {
		return err
	}
	var faults []error
	var hostWarnings []string
	hostFaults := mrf.CheckHost(cfg)
	store, err := mrf.CheckStore(context.Background(), cfg.State)
	if err != nil {
		hostFaults = append(hostFaults, err)
	} else if store.Warning != "" {
		hostWarnings = append(hostWarnings, store.Warning)
	}
	for _, fault := range hostFaults {
		switch {
		case options.OtherHost:
			hostWarnings = append(hostWarnings, fault.Error())
		case netio.IsPortTaken(fault): // as it is when a change is checked before a reload
			fmt.Fprintf(w, "Note: %s. Unless the running mrf holds that port, a server will not start.\n", printable(fault.Error()))
		default:
			faults = append(faults, fault)
		}
	}
	if faults != nil {
		return fmt.Errorf("a server would not start (if the settings are for another host or user, add --other-host):\n%w", errors.Join(faults...))
	}
	fmt.Fprintf(w, "The configuration is valid, with %s.\n", count(len(cfg.Rules), "rule"))
	if store.Summary != "" {
		fmt.Fprintf(w, "The store is %s\n", printable(store.Summary))
	}
	printWarnings(w, slices.Concat(hostWarnings, portWarnings(cfg), nextHopWarnings(cfg.SIP), natWarnings(cfg), ruleWarnings))
	fmt.Fprintln(w)
	return nil
}

func printWarnings(w io.Writer, warnings []string) {
	for _, warning := range warnings {
		fmt.Fprintf(w, "Warning: %s\n", printable(warning))
	}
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
