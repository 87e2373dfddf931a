package main

import (
	"strconv"

	"github.com/gradstable/gradstable/internal/paper/instances"
	"github.com/gradstable/gradstable/pkg/online"
)

// settingsTable has a row for each way to configure an algorithm, and a column
// for each size of an instance.
func settingsTable(head string, sizes []int, cell func(size int, configure func(optimum float64) online.Config) string) table {
	t := table{{head}}
	for _, size := range sizes {
		t[0] = append(t[0], strconv.Itoa(size))
	}
	for _, setting := range []struct {
		name                string
		estimate, sharpness float64 // the first as a multiple of OPT
	}{
		{"guess-and-double", 0, 0},
		{"guess-and-double, sharpness 8", 0, 8},
		{"OPT given", 1, 0},
		{"OPT given, sharpness 8", 1, 8},
		{"OPT given, sharpness 32", 1, 32},
	} {
		row := []string{setting.name}
		for _, size := range sizes {
			row = append(row, cell(size, func(optimum float64) online.Config {
				return online.Config{Estimate: setting.estimate * optimum, Sharpness: setting.sharpness}
			}))
		}
		t = append(t, row)
	}
	return t
}

func cheapMachineTable() table {
	return settingsTable("machines", []int{32, 256}, func(n int, configure func(float64) online.Config) string {
		a := instances.CheapMachine(n, 1.5)
		return ratio(must(a.Run(configure(a.Optimum))).Cost() / a.Optimum)
	})
}

func freeMachineTable() table {
	return settingsTable("jobs", []int{200, 2000}, func(n int, configure func(float64) online.Config) string {
		p := instances.FreeMachine(n)
		placed := must(p.Run(configure(p.Optimum)))
		return strconv.FormatFloat(placed.Utilization(), 'g', 3, 64) + " (" + ratio(placed.Cost()/p.Optimum) + ")"
	})
}
