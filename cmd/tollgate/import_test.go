package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tollgate/tollgate/entitlements/importer"
)

func TestImportNamesBadRowsAndMayBeRepeated(t *testing.T) {
	db := filepath.Join(t.TempDir(), "tollgate.db")
	catalog := writeFile(t, "tiers.yml", "meters: {minutes: {}}\ntiers: {free: {}}")
	file := writeFile(t, "users.csv", "account_id,credits.minutes\nu1,120\nu2,lots\n")
	importWith := func(flag string) (string, string) {
		return tollgate(t, 1, "import", "-catalog", catalog, "-db", db, flag, file)
	}

	out, problems := importWith("-dry-run")
	assert.Contains(t, out, "1 account imported, 0 imported before, 1 refused")
	assert.Contains(t, problems, `users.csv:3: credits.minutes is "lots"`)
	assert.NoFileExists(t, db)

	out, _ = importWith("-json")
	assert.Regexp(t, `"imported": ?1`, out)
	out, _ = importWith("-dry-run")
	assert.Contains(t, out, "0 accounts imported, 1 imported before")
	tollgate(t, 0, "audit", "-catalog", catalog, "-db", db)
}

func TestImportSaysThatBalancesReachedAccountsImportedBefore(t *testing.T) {
	db := filepath.Join(t.TempDir(), "tollgate.db")
	catalog := writeFile(t, "tiers.yml", "meters: {minutes: {}}\ntiers: {free: {}}")
	importText := func(text string) string {
		out, _ := tollgate(t, 0, "import", "-catalog", catalog, "-db", db, writeFile(t, "users.csv", text))
		return out
	}

	assert.NotContains(t, importText("account_id\nu1\nu2\n"), "credits or counts")
	const balances = "account_id,credits.minutes\nu1,120\nu2,\n"
	assert.Contains(t, importText(balances), "2 imported before, 0 refused; 0 purchases\n1 account got credits or counts\n")
	assert.NotContains(t, importText(balances), "got credits")
}

func TestTheProgressLineIsDrawnOverItself(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const wipe = "\r\x1b[K"
		var out strings.Builder
		line := progressLine{out: &out, shown: true}
		line.clear()
		for done := 1; done <= 4; done++ {
			line.update(importer.Report{Rows: 9, RowsDone: done})
			time.Sleep(150 * time.Millisecond)
		}
		assert.Equal(t, wipe+"1 of 9 rows, 0 accounts refused"+wipe+"3 of 9 rows, 0 accounts refused", out.String())

		out.Reset()
		line.update(importer.Report{Rows: 9, RowsDone: 5})
		line.clear()
		line.clear()
		line.update(importer.Report{Rows: 9, RowsDone: 6, Refused: 1})
		assert.Equal(t, wipe+"5 of 9 rows, 0 accounts refused"+wipe+wipe+"6 of 9 rows, 1 account refused", out.String(),
			"it makes room for a problem, and is back at once")
	})
}

func TestImportDrawsNoProgressLineInALog(t *testing.T) {
	log, err := os.Create(filepath.Join(t.TempDir(), "import.log"))
	require.NoError(t, err)
	defer func() { _ = log.Close() }()
	catalog, file := writeFile(t, "tiers.yml", "tiers: {free: {}}"), writeFile(t, "users.csv", "account_id\nu1\n")
	args := []string{"import", "-catalog", catalog, "-db", filepath.Join(t.TempDir(), "tollgate.db"), file}
	require.Zero(t, run(t.Context(), args, process{log, log, func(string) string { return "" }}))
	text, err := os.ReadFile(log.Name())
	require.NoError(t, err)
	assert.Contains(t, string(text), "1 account imported")
	assert.NotContains(t, string(text), "\x1b")
}
