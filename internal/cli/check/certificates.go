package check

import (
	"fmt"
	"io"
	"strings"
	"time"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/internal/certs"
)

func checkCertificates(files config.Certificates, w io.Writer) error {
	store, err := certs.Open(files)
	if store == nil || store.Certificate() == nil {
		return err
	}
	ours := store.Certificate()
	fmt.Fprintf(w, "The TLS certificate is for %s, and expires on %s.\n\n",
		printable(strings.Join(certs.Identities(ours), ", ")), ours.NotAfter.Format(time.DateOnly))
	return nil
}
