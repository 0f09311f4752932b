package interop

import (
	"encoding/xml"
	"os"
	"regexp"
	"strings"
	"testing"
)

// cxContent is the order of the children of each complex element that the example may
// use, after the Cx schema of 3GPP TS 29.228. Each name ends with a space.
var cxContent = map[string]string{
	"IMSSubscription":       `PrivateID (ServiceProfile )+`,
	"ServiceProfile":        `(PublicIdentity )+(InitialFilterCriteria )+`,
	"PublicIdentity":        `(BarringIndication )?Identity `,
	"InitialFilterCriteria": `Priority (TriggerPoint )?ApplicationServer (ProfilePartIndicator )?`,
	"TriggerPoint":          `ConditionTypeCNF (SPT )+`,
	"SPT":                   `(ConditionNegated )?(Group )+(RequestURI|Method|SessionCase) `,
	"ApplicationServer":     `ServerName (DefaultHandling )?(ServiceInfo )?`,
}

type element struct {
	XMLName  xml.Name
	Children []element `xml:",any"`
}

func (e element) check(t *testing.T) {
	t.Helper()
	var names strings.Builder
	for _, child := range e.Children {
		names.WriteString(child.XMLName.Local + " ")
		child.check(t)
	}
	if want := cxContent[e.XMLName.Local]; !regexp.MustCompile("^" + want + "$").MatchString(names.String()) {
		t.Errorf("%s holds %q, want %q", e.XMLName.Local, &names, want)
	}
}

func TestExampleFilterCriteriaAreWellFormed(t *testing.T) {
	t.Parallel()
	document, err := os.ReadFile("../../deploy/ifc.xml")
	if err != nil {
		t.Fatal(err)
	}
	var root element
	if err := xml.Unmarshal(document, &root); err != nil {
		t.Fatal(err)
	}
	if root.XMLName.Local != "IMSSubscription" {
		t.Errorf("the root is %s, want IMSSubscription", root.XMLName.Local)
	}
	root.check(t)
}
