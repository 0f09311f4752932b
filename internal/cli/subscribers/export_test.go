package subscribers

import (
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/internal/testutil/testenv"
)

func TestAnExportThatIsCutKeepsTheEarlierFile(t *testing.T) {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Type", "text/csv")
		w.Header().Set("Content-Length", "1000")
		_, _ = io.WriteString(w, "number,locale\r\n'2001,ja\r\n")
	}))
	defer server.Close()
	client, err := NewClient(server.URL, config.HTTP{}, io.Discard, io.Discard)
	if err != nil {
		t.Fatal(err)
	}
	file := testenv.WriteFile(t, t.TempDir(), "all.csv", []byte("earlier"))
	for _, name := range []string{file, "-"} {
		if err := client.Export(t.Context(), name); err == nil || !strings.Contains(err.Error(), "cut short") {
			t.Errorf("%s gives %v", name, err)
		}
	}
	content, _ := os.ReadFile(file)
	if files, _ := os.ReadDir(filepath.Dir(file)); string(content) != "earlier" || len(files) != 1 {
		t.Errorf("the file has %q, among %v", content, files)
	}
}
