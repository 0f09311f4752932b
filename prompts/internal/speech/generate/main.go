// Generate speaks the built-in prompts, and the fragments of spoken values, with open-jtalk and
// flite, and packs them with flac. It prints the phonemes of each.
package main

import (
	"flag"
	"fmt"
	"log"
	"os"
	"path/filepath"
	"strings"
)

func main() {
	var japanese openJTalk
	flag.StringVar(&japanese.voice, "voice", os.Getenv("HTS_VOICE"), "the `file` tohoku-f01-neutral.htsvoice; HTS_VOICE gives the default")
	flag.StringVar(&japanese.dictionary, "dictionary", "/var/lib/mecab/dic/open-jtalk/naist-jdic", "the `folder` of open-jtalk's NAIST dictionary")
	flag.Parse()
	if japanese.voice == "" {
		log.Fatal("set -voice or HTS_VOICE to the path of tohoku-f01-neutral.htsvoice")
	}
	if err := generate("en", flite{}, englishScript()); err != nil {
		log.Fatal(err)
	}
	if err := generate("ja", japanese, japaneseScript()); err != nil {
		log.Fatal(err)
	}
}

func generate(language string, voice synthesiser, script []line) error {
	for _, l := range script {
		name := filepath.Join(language, l.name)
		said, err := l.sayIn(voice)
		if err != nil {
			return fmt.Errorf("%s: %w", name, err)
		}
		fmt.Printf("%s\t%s\n", name, strings.Join(said.symbols(), " "))
		samples, err := l.shape.apply(said.samples)
		if err == nil {
			err = save(name+".flac", samples)
		}
		if err != nil {
			return fmt.Errorf("%s: %w", name, err)
		}
	}
	return nil
}
