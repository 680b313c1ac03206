"""Reports, drawings and plots.

report     the function `report`: runs the sections in order, and saves the document
sections/  what each section computes and says
document   a report's subject, each analysis's share of the time, and its content as blocks
writers    a document as HTML, LaTeX, Markdown and CSV
page/      the template, style sheet and script of the HTML page
formula_files, functions/  a formula as code, a workbook or a page; the templates of the code
draw       the function `draw`
pictures/  trees, chains, timing diagrams and bar charts
plots      curves and bands, with matplotlib
history    when each element fails, for given failures of the basic events
captions   short labels for gates, lifetimes and values
escaping   a user's text, made safe for each output language
"""
