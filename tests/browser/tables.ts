// The systems under test.

import { readFileSync } from "node:fs";
import { strToU8, zipSync } from "fflate";

export function sharedCase(name: string): string {
  return readFileSync(`../cases/${name}.csv`, "utf8");
}

export const HOSTILE_SITE = "<script>alert(1)</script>";

/** Kim and Shin's example, whose answer is 16 spares at the first base and 26 at the second. */
export const paper = sharedCase("paper").replace("Base 1", HOSTILE_SITE);

/** Items P0, P1 and so on, each at sites North and South, with none in stock today. */
export function manyItems(count: number, failureRate = 2): string {
  const rows = Array.from({ length: count }, (_, item) =>
    ["North", "South"].map((site) => `P${item},${site},${failureRate},1,9,0.9,100,0`),
  );
  const header = "item,site,failure_rate,repair_time,channels,min_fill_rate,unit_price,stock";
  return [header, ...rows.flat()].join("\n");
}

/** The least that makes an xlsx file, with a worksheet for each entry. */
export function workbook(sheets: Record<string, (string | number)[][]>): Buffer {
  const escaped = (text: string) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;");
  const cell = (value: string | number, place: string) =>
    typeof value === "number"
      ? `<c r="${place}"><v>${value}</v></c>`
      : `<c r="${place}" t="inlineStr"><is><t>${escaped(value)}</t></is></c>`;
  const row = (values: (string | number)[], index: number) => {
    const cells = values.map((value, at) => cell(value, `${"ABCDEFGHIJ"[at]}${index + 1}`));
    return `<row r="${index + 1}">${cells.join("")}</row>`;
  };
  const schemas = "http://schemas.openxmlformats.org";
  const kinds = `${schemas}/officeDocument/2006/relationships`;
  const main = `xmlns="${schemas}/spreadsheetml/2006/main" xmlns:r="${kinds}"`;
  const links = (kind: string, targets: string[]) => {
    const all = targets.map(
      (it, at) => `<Relationship Id="r${at}" Type="${kinds}/${kind}" Target="${it}"/>`,
    );
    return `<Relationships xmlns="${schemas}/package/2006/relationships">${all.join("")}</Relationships>`;
  };
  const names = Object.keys(sheets);
  const listed = names.map(
    (name, at) => `<sheet name="${name}" sheetId="${at + 1}" r:id="r${at}"/>`,
  );
  const paths = names.map((_, at) => `worksheets/sheet${at + 1}.xml`);
  const parts = [
    ["[Content_Types].xml", `<Types xmlns="${schemas}/package/2006/content-types"/>`],
    ["_rels/.rels", links("officeDocument", ["xl/workbook.xml"])],
    ["xl/workbook.xml", `<workbook ${main}><sheets>${listed.join("")}</sheets></workbook>`],
    ["xl/_rels/workbook.xml.rels", links("worksheet", paths)],
    ...Object.values(sheets).map((rows, at) => [
      `xl/${paths[at]}`,
      `<worksheet ${main}><sheetData>${rows.map(row).join("")}</sheetData></worksheet>`,
    ]),
  ];
  return Buffer.from(zipSync(Object.fromEntries(parts.map(([path, xml]) => [path, strToU8(xml)]))));
}
