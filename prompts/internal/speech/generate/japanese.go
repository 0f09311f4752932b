package main

import (
	"fmt"
	"strings"
	"time"
)

var (
	// The d is a stop, at which to cut, and is voiced, so that the vowel before it is too.
	beforeDesu = carrier{"です", "d e s U"}
	// A counter has its reading and its pitch only after a number.
	afterSan        = carrier{"三", "s a N"}
	afterGo         = carrier{"五", "g o"}
	afterFiveOClock = carrier{"五時", "g o j i"}
	afterJanuary    = carrier{"一月", "i ch i g a ts u"}
)

func japaneseScript() []line {
	script := []line{
		{name: "balance", shape: phrase, text: "残高は", reading: "zandakawa", after: carrier{"、五円です", "pau g o e N d e s U"}},
		{
			name: "changed", shape: phrase, text: "おかけになった電話番号は、変更になりました。新しい番号は、",
			reading: "okakeninattadenwabangoowa henkooninarimashita atarashiibangoowa",
		},
		{
			name: "congested", shape: sentence, text: "ただいま電話が混み合っております。後ほどおかけ直しください。",
			reading: "tadaimadenwagakomiatteorimasu nochihodookakenaoshikudasai",
		},
		{
			name: "suspended", shape: sentence, text: "おかけになった電話番号は、現在利用を停止しております。",
			reading: "okakeninattadenwabangoowa genzairiyoooteeshishiteorimasu",
		},
		{name: "transfer", shape: sentence, text: "お電話を転送します。お待ちください。", reading: "odenwaotensooshimasu omachikudasai"},
		{
			name: "unallocated", shape: sentence, text: "おかけになった電話番号は、現在使われておりません。",
			reading: "okakeninattadenwabangoowa genzaitsukawareteorimasen",
		},
		{
			name: "unavailable", shape: sentence, text: "ただいま電話に出ることができません。後ほどおかけ直しください。",
			reading: "tadaimadenwaniderukotogadekimasen nochihodookakenaoshikudasai",
		},
		{name: "spoken/end", shape: fragment, text: "です", reading: "desu", before: carrier{"五円", "g o e N"}},
	}
	// 2 and 5 are drawn out, as they are when a telephone number is read.
	for digit, word := range strings.Fields("ゼロ:zero 一:ichi ニー:nii 三:san 四:yon ゴー:goo 六:roku 七:nana 八:hachi 九:kyuu") {
		text, reading, _ := strings.Cut(word, ":")
		script = append(script, line{name: fmt.Sprint("digits/", digit), shape: phrase, text: text, reading: reading, slower: 0.05})
	}
	for _, group := range japaneseFragments {
		for word := range strings.FieldsSeq(group.words) {
			name, rest, _ := strings.Cut(word, ":")
			text, reading, _ := strings.Cut(rest, ":")
			script = append(script, line{
				name: "spoken/" + name, shape: fragment, text: text, reading: reading,
				before: group.before, after: beforeDesu, onset: group.onset,
			})
		}
	}
	return script
}

// japaneseFragments are written NAME:TEXT:READING.
var japaneseFragments = []struct {
	before carrier
	onset  time.Duration
	words  string
}{
	{words: `
		0:ゼロ:zero 1:一:ichi 2:二:ni 3:三:san 4:四:yon 5:五:go 6:六:roku 7:七:nana 8:八:hachi 9:九:kyuu
		10:十:juu 20:二十:nijuu 30:三十:sanjuu 40:四十:yonjuu 50:五十:gojuu 60:六十:rokujuu 70:七十:nanajuu 80:八十:hachijuu 90:九十:kyuujuu
		100:百:hyaku 200:二百:nihyaku 300:三百:sanbyaku 400:四百:yonhyaku 500:五百:gohyaku
		600:六百:roppyaku 700:七百:nanahyaku 800:八百:happyaku 900:九百:kyuuhyaku
		1000:千:sen issen:一千:issen 2000:二千:nisen 3000:三千:sanzen 4000:四千:yonsen 5000:五千:gosen
		6000:六千:rokusen 7000:七千:nanasen 8000:八千:hassen 9000:九千:kyuusen
		1-cho:一兆:itchoo 8-cho:八兆:hatchoo 10-cho:十兆:jutchoo
		0-ten:零点:reeten 1-ten:一点:itten 8-ten:八点:hatten 10-ten:十点:jutten
		minus:マイナス:mainasu am:午前:gozen pm:午後:gogo

		4-en:四円:yoen 1-sento:一セント:issento 8-sento:八セント:hassento 10-sento:十セント:jussento
		10-pondo:十ポンド:juppondo 10-pensu:十ペンス:juppensu

		4-nen:四年:yonen 0-ji:零時:reeji 4-ji:四時:yoji 7-ji:七時:shichiji 9-ji:九時:kuji 4-jikan:四時間:yojikan 9-jikan:九時間:kujikan
		0-fun:零分:reefun 1-fun:一分:ippun 3-fun:三分:sanpun 4-fun:四分:yonpun 6-fun:六分:roppun 8-fun:八分:happun
		100-fun:百分:hyappun 300-fun:三百分:sanbyappun 600-fun:六百分:roppyappun 800-fun:八百分:happyappun

		month-1:一月:ichigatsu month-2:二月:nigatsu month-3:三月:sangatsu month-4:四月:shigatsu month-5:五月:gogatsu month-6:六月:rokugatsu
		month-7:七月:shichigatsu month-8:八月:hachigatsu month-9:九月:kugatsu month-10:十月:juugatsu
		month-11:十一月:juuichigatsu month-12:十二月:juunigatsu`},
	{before: afterGo, onset: 25 * time.Millisecond, words: `
		man:万:man oku:億:oku cho:兆:choo ten:点:ten en:円:en doru:ドル:doru sento:セント:sento yuro:ユーロ:yuuro pondo:ポンド:pondo pensu:ペンス:pensu
		nen:年:nen ji:時:ji jikan:時間:jikan fun:分:fun byo:秒:byoo`},
	{before: afterSan, words: `pun:分:pun`},
	{before: afterFiveOClock, words: `10-fun:十分:juppun`},
	{before: afterJanuary, onset: 45 * time.Millisecond, words: `
		day-1:一日:tsuitachi day-2:二日:futsuka day-3:三日:mikka day-4:四日:yokka day-5:五日:itsuka
		day-6:六日:muika day-7:七日:nanoka day-8:八日:yooka day-9:九日:kokonoka day-10:十日:tooka
		day-11:十一日:juuichinichi day-12:十二日:juuninichi day-13:十三日:juusannichi day-14:十四日:juuyokka day-15:十五日:juugonichi
		day-16:十六日:juurokunichi day-17:十七日:juushichinichi day-18:十八日:juuhachinichi day-19:十九日:juukunichi day-20:二十日:hatsuka
		day-21:二十一日:nijuuichinichi day-22:二十二日:nijuuninichi day-23:二十三日:nijuusannichi day-24:二十四日:nijuuyokka
		day-25:二十五日:nijuugonichi day-26:二十六日:nijuurokunichi day-27:二十七日:nijuushichinichi day-28:二十八日:nijuuhachinichi
		day-29:二十九日:nijuukunichi day-30:三十日:sanjuunichi day-31:三十一日:sanjuuichinichi`},
}
